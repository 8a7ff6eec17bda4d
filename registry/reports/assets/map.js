// The map: drag to move it, and zoom by its buttons, a double click, or the wheel once it has been clicked.

const MOST_NAMED = 70;

class NetworkMap {
  constructor(section, data) {
    Object.assign(this, { section, data, sheet: data.sheet, canvas: section.querySelector("canvas") });
    this.tabs = data.maps.map((map, k) => element("button", { onclick: () => this.choose(k) }, map.title));
    section.querySelector(".tabs").append(...this.tabs);
    section.querySelector(".tabs").hidden = this.tabs.length < 2;
    this.listen();
    this.fit(this.sheet.extent);
    this.choose(0);
  }

  listen() {
    const { canvas } = this, [zoomIn, zoomOut, showAll] = this.section.querySelectorAll(".zoom button");
    zoomIn.onclick = () => this.zoom(2);
    zoomOut.onclick = () => this.zoom(0.5);
    showAll.onclick = () => { this.marked = null; this.fit(this.sheet.extent); this.redraw(); };
    canvas.ondblclick = event => this.zoom(2, event.offsetX, event.offsetY);
    canvas.addEventListener("wheel", event => {
      if (document.activeElement !== canvas && !event.ctrlKey) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.onpointerdown = event => { canvas.setPointerCapture(event.pointerId); this.held = [event.clientX, event.clientY]; };
    canvas.onpointerup = canvas.onpointercancel = () => { this.held = null; };
    canvas.onpointerleave = event => showTip(event, null);
    canvas.onpointermove = event => {
      showTip(event, this.held ? null : this.factsAt(event.offsetX, event.offsetY));
      if (!this.held) return;
      this.middle[0] -= (event.clientX - this.held[0]) / this.scale;
      this.middle[1] += (event.clientY - this.held[1]) / this.scale;
      this.held = [event.clientX, event.clientY];
      this.redraw();
    };
    addEventListener("resize", () => { this.fit(this.sheet.extent); this.redraw(); });
  }

  choose(k) {
    this.map = this.data.maps[k];
    this.tabs.forEach((tab, other) => tab.setAttribute("aria-pressed", other === k));
    this.layers = this.map.layers.map(layer => {
      const table = this.data.tables[layer.table];
      return { layer, table, shapes: table.shapes };
    });
    this.section.querySelector(".legend").replaceChildren(
      ...(this.map.raster ? legendOf(this.map.raster) : []),
      ...this.layers.flatMap(({ layer, shapes }) => legendOf(layer, shapes)));
    this.section.querySelector(".caption").textContent = this.map.caption;
    this.draw();
  }

  scaleFor([west, south, east, north]) {
    return Math.min((this.canvas.clientWidth - 110) / (east - west), (this.canvas.clientHeight - 56) / (north - south));
  }

  fit(box) {
    this.middle = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2];
    this.scale = this.scaleFor(box);
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    const scale = Math.min(Math.max(this.scale * factor, this.scaleFor(this.sheet.extent)), 20);
    this.middle[0] += (x - this.canvas.clientWidth / 2) * (1 / this.scale - 1 / scale);
    this.middle[1] -= (y - this.canvas.clientHeight / 2) * (1 / this.scale - 1 / scale);
    this.scale = scale;
    this.redraw();
  }

  // Go to a row of a table, and mark it.
  show(table, row) {
    const { shapes } = table, parts = shapes.row.flatMap((own, part) => (own === row ? [part] : []));
    if (!parts.length) return;
    this.fit(enclosing(parts.map(part => boundsOf(shapes, part))));
    const whole = this.scaleFor(this.sheet.extent);
    const crowd = Math.max(...this.layers.map(({ shapes }) => shapes.row.length), 1);
    this.scale = Math.max(whole, Math.min(this.scale / 2.5, whole * crowd ** 0.5 / 2.5));
    this.marked = { shapes, parts };
    this.draw();
    this.section.scrollIntoView({ block: "nearest" });
  }

  view() {
    const { scale } = this, [x, y] = this.middle, width = this.canvas.clientWidth, height = this.canvas.clientHeight;
    return {
      width, height, outline: "#1b2430b0",
      x: value => width / 2 + (value - x) * scale,
      y: value => height / 2 - (value - y) * scale,
    };
  }

  redraw() {
    this.pending ||= requestAnimationFrame(() => { this.pending = 0; this.draw(); });
  }

  draw() {
    const pen = cleared(this.canvas), view = this.view(), { coast, graticule } = this.sheet;
    const paint = (shapes, fill, stroke, lineWidth = 0.7) => {
      Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth });
      for (const part of visibleParts(shapes, view)) {
        pen.beginPath();
        trace(pen, shapes, part, view);
        if (fill) pen.fill();
        if (stroke) pen.stroke();
      }
    };
    pen.fillStyle = coast ? "#e4edf4" : "#fbfbf9";
    pen.fillRect(0, 0, view.width, view.height);
    if (coast) paint(coast.land, "#fbfbf9", "#c2ced8"), paint(coast.lakes, "#e4edf4", null);
    if (this.map.raster) this.drawRaster(pen, view);
    if (coast && this.map.raster) paint(coast.land, null, "#1b243058", 0.5);
    if (coast) paint(coast.borders, null, "#1b243040", 0.9);
    if (graticule) paint(graticule, null, "#1b24301c");
    if (this.marked) this.drawMarked(pen, view);
    for (const { layer, shapes } of this.layers) drawLayer(pen, layer, shapes, view);
    this.drawNames(pen, view);
    if (graticule) this.drawMargin(pen, view);
  }

  drawRaster(pen, view) {
    const { raster } = this.map, [west, south, east, north] = this.sheet.extent;
    if (!raster.image) {
      let sum = 0;
      raster.values = raster.changes.map(change => (sum += change));
      const image = new ImageData(raster.width, raster.index.length / raster.width);
      const colours = raster.styles.map(({ colour }) => [1, 3, 5].map(k => parseInt(colour.substr(k, 2), 16)).concat(215));
      raster.index.forEach((style, k) => style < 0 || image.data.set(colours[style], 4 * k));
      raster.image = element("canvas", { width: image.width, height: image.height });
      raster.image.getContext("2d").putImageData(image, 0, 0);
    }
    pen.drawImage(raster.image, view.x(west), view.y(north), view.x(east) - view.x(west), view.y(south) - view.y(north));
  }

  drawMarked(pen, view) {
    const { shapes, parts } = this.marked;
    Object.assign(pen, { strokeStyle: "#ffd83d", lineWidth: shapes.kind === "points" ? 28 : 13 });
    pen.beginPath();
    for (const part of parts) {
      trace(pen, shapes, part, view);
      const last = shapes.start[part + 1] - 1;
      pen.lineTo(view.x(shapes.x[last]) + 0.01, view.y(shapes.y[last]));
    }
    pen.stroke();
  }

  label(pen, text, x, y, colour) {
    Object.assign(pen, { strokeStyle: "#ffffffd8", fillStyle: colour, lineWidth: 3 });
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  drawNames(pen, view) {
    const taken = [];
    for (const { table, shapes } of new Map(this.layers.map(drawn => [drawn.table, drawn])).values()) {
      const names = table.columns.find(column => ["benchmark", "station", "gauge"].includes(column.name));
      const parts = shapes.kind === "points" && names ? visibleParts(shapes, view) : [];
      for (const part of parts.length <= MOST_NAMED ? parts : []) {
        const text = names.values[shapes.row[part]].slice(0, 24), width = pen.measureText(text).width;
        const at = view.x(shapes.x[part]), y = view.y(shapes.y[part]) - 6;
        const x = at + 8 + width > view.width ? at - 8 - width : at + 8;
        if (taken.some(([left, right, line]) => x < right && x + width > left && Math.abs(y - line) < 13)) continue;
        taken.push([x - 3, x + width + 3, y]);
        this.label(pen, text, x, y, "#1b2430");
      }
    }
  }

  // Degrees where the graticule meets the top and the left edge, the scale bar, and the credit.
  drawMargin(pen, view) {
    const { graticule, metres, coast } = this.sheet;
    graticule.labels.forEach((text, part) => {
      const isMeridian = /[EW]/.test(text);
      for (let k = graticule.start[part] + 1; k < graticule.start[part + 1]; k++) {
        const [a, b] = [k - 1, k].map(at => [view.x(graticule.x[at]), view.y(graticule.y[at])]);
        const share = a[+isMeridian] / (a[+isMeridian] - b[+isMeridian]);
        if (!(share >= 0 && share < 1)) continue;
        const along = a[+!isMeridian] + share * (b[+!isMeridian] - a[+!isMeridian]);
        if (isMeridian && along > 45 && along < view.width - 85) this.label(pen, text, along + 3, 13, "#5a6675");
        if (!isMeridian && along > 30 && along < view.height - 40) this.label(pen, text, 4, along - 3, "#5a6675");
      }
    });
    const length = roundDown((130 / this.scale) * metres), pixels = (length / metres) * this.scale;
    this.label(pen, length < 1000 ? `${length} m` : `${length / 1000} km`, 12, view.height - 17, "#1b2430");
    pen.fillRect(12, view.height - 12, pixels, 2.5);
    pen.textAlign = "right";
    if (coast) this.label(pen, "Coast: GSHHG", view.width - 6, view.height - 6, "#7b8694");
  }

  factsAt(x, y) {
    const view = this.view(), { raster } = this.map, facts = factsAt(this.layers, view, x, y);
    if (facts || !raster) return facts;
    const [west, south, east, north] = this.sheet.extent;
    const column = Math.floor(((x - view.x(west)) / (view.x(east) - view.x(west))) * raster.width);
    const row = Math.floor(((y - view.y(north)) / (view.y(south) - view.y(north))) * raster.image.height);
    const k = row * raster.width + column;
    if (column < 0 || column >= raster.width || !(raster.index[k] >= 0)) return null;
    return [[raster.title, `about ${withMinus((raster.values[k] / 10 ** raster.digits).toFixed(raster.digits))}`]];
  }
}
