// Controls that need a script stay hidden until it has run.

const print = document.getElementById("print");
if (print) {
  print.hidden = false;
  print.addEventListener("click", () => window.print());
}

const chooser = document.getElementById("from-file");
if (chooser) {
  chooser.hidden = false;
  chooser.addEventListener("change", async ({ target }) => {
    const [file] = target.files;
    const list = target.form.elements.points;
    const isTooLarge = file?.size > list.maxLength;
    const bytes = file && !isTooLarge ? await file.arrayBuffer() : null;
    let fault = isTooLarge ? "The file is too large. Split it." : "";
    try {
      if (bytes) list.value = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    } catch {
      fault = "The file is not text in UTF-8. Open it, and paste its rows.";
    }
    target.setCustomValidity(fault);
    target.reportValidity();
    list.addEventListener("input", () => target.setCustomValidity(""), { once: true });
  });
}
