// The search beside the map. The server writes every list and height; this only moves them into the page.

import { openMap } from "./map.js";

const byId = (id) => document.getElementById(id);
const form = byId("finder");
const root = byId("map").dataset.root;
const system = () => form.elements.system?.value ?? "";
const say = (text) => { byId("outcome").textContent = text; };
let map = null;
let latest = 0;
let typing;

async function fetchPage(address) {
  const response = await fetch(address, { headers: { Accept: "text/html" } });
  return [new DOMParser().parseFromString(await response.text(), "text/html"), response.url];
}

function showOnMap(fit) {
  const results = byId("results");
  // "A1" also finds A10 and A100, which may be far away.
  const wanted = results.querySelector("[data-exact]") ? "[data-exact]" : "";
  const read = (key) => [...results.querySelectorAll(`${wanted}[data-${key}]`)].map((item) => JSON.parse(item.dataset[key]));
  map?.show(read("at"), JSON.parse(results.dataset.at ?? "null"), read("box"), fit);
}

async function search(fit = true) {
  clearTimeout(typing);
  const turn = ++latest;
  const address = `${form.action}?${new URLSearchParams([...new FormData(form)].filter(([, value]) => value))}`;
  const [page] = await fetchPage(address).catch(() => []);
  if (turn !== latest) return;
  say(page?.getElementById("outcome")?.textContent ?? "The server does not answer. Try again.");
  byId("results").replaceWith(page?.getElementById("results") ?? Object.assign(document.createElement("div"), { id: "results" }));
  if (page) document.title = page.title;
  history.replaceState(history.state, "", address + location.hash);
  showOnMap(fit);
}

function searchNear(latitude, longitude, datum = "") {
  form.elements.q.value = `${latitude.toFixed(5)}, ${longitude.toFixed(5)}${datum}`;
  search();
}

async function describe([name, ...others], place) {
  const address = (identifier) => `${root}/marks/?identifier=${encodeURIComponent(identifier)}`;
  const link = (text, href, className = "") => Object.assign(document.createElement("a"), { textContent: text, href, className });
  const [page] = await fetchPage(address(name)).catch(() => []);
  const summary = page?.getElementById("summary");
  if (!summary) return say("The mark could not be loaded. Try again.");
  summary.append(link("Open the datasheet", page.querySelector("link[rel=canonical]").getAttribute("href"), "button primary"));
  if (others.length) {
    const more = Object.assign(document.createElement("p"), { className: "soft others", textContent: "Also here:" });
    for (const other of others.slice(0, 4)) more.append(" ", link(other, address(other)));
    summary.append(more);
  }
  map.tell(summary, place);
}

form.addEventListener("submit", (event) => { event.preventDefault(); search(); });
form.elements.q.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(() => search(), 300);
});
form.elements.system?.addEventListener("change", () => {
  map?.useSystem(system());
  search(false);
});
byId("near-me").hidden = !(navigator.geolocation && isSecureContext);
byId("near-me").addEventListener("click", () => {
  say("Finding your position…");
  navigator.geolocation.getCurrentPosition(
    ({ coords }) => searchNear(coords.latitude, coords.longitude, " WGS 84"),
    () => say("The browser gave no position. Type a latitude and a longitude instead."),
    { enableHighAccuracy: true, timeout: 20000 },
  );
});

map = await openMap(system(), describe);
if (map) {
  byId("near-centre").hidden = false;
  byId("near-centre").addEventListener("click", () => searchNear(map.centre().lat, map.centre().lng));
  showOnMap(!map.isPlaced);
}
