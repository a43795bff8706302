// Shows the views that page.py packed. Users' text is only ever set as text.
"use strict";

const content = JSON.parse(document.getElementById("content").textContent);
const { choices, chosen, cards } = content;
const PAGE_SELECTORS = ["region", "commodity", "year"];
const PLOT_HEIGHT = 360;
// In pixels: a plot that is narrower than this has its legend below it, in rows of this height.
const NARROW = 560;
const LEGEND_ROW = 20;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function selector(key) {
  const options = choices[key].map((choice) => new Option(choice, choice));
  const select = element("select", { name: key }, ...options);
  select.selectedIndex = chosen[key];
  select.addEventListener("change", () => {
    chosen[key] = select.selectedIndex;
    for (const twin of document.getElementsByName(key)) twin.selectedIndex = chosen[key];
    showAll();
  });
  return element("label", {}, key[0].toUpperCase() + key.slice(1), select);
}

function describeSources() {
  document.querySelector("h1").textContent = content.title;
  for (const [name, colour, origin, years, missing] of content.sources) {
    const item = element("li", {}, `${origin}, ${[...new Set([years[0], years.at(-1)])].join(" to ")}`);
    if (content.sources.length > 1) item.prepend(element("i", { style: `background:${colour}` }), `${name}: `);
    if (missing) item.append(element("strong", {}, ` Incomplete: no results for ${missing.replaceAll(" ", ", ")}.`));
    document.getElementById("sources").append(item);
  }
}

function layOut() {
  const used = PAGE_SELECTORS.filter((key) => cards.some((card) => card.by.includes(key)));
  document.getElementById("selectors").append(...used.map(selector));
  for (const title of new Set(cards.map((card) => card.section))) {
    const id = `section-${title.toLowerCase().replaceAll(" ", "-")}`;
    const grid = element("div", { className: "cards" }, ...cards.filter((card) => card.section === title).map(frame));
    document.querySelector("main").append(element("section", { id }, element("h2", {}, title), grid));
    document.querySelector("nav").append(element("a", { href: `#${id}` }, title));
  }
}

function frame(card) {
  const own = card.by.filter((key) => !PAGE_SELECTORS.includes(key) && choices[key].length > 1);
  card.subject = element("span");
  card.view = element("div", { className: "view" });
  card.unpacked = {};
  return element(
    "article",
    { id: card.name, className: card.wide ? "card wide" : "card" },
    element("form", {}, ...own.map(selector)),
    element("h3", {}, card.title, card.subject),
    element("p", { className: "caption" }, card.caption || (card.wide ? "" : "\u00a0")),
    (card.lead = element("p", { className: "lead" })),
    (card.note = element("p", { className: "note" })),
    card.view,
  );
}

function unpack(pack) {
  const bytes = Uint8Array.from(atob(pack), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function table({ header, numeric, rows }) {
  const line = (tag, cells) =>
    element("tr", {}, ...cells.map((cell, at) => element(tag, { className: numeric[at] ? "number" : "" }, cell)));
  const body = element("tbody");
  for (const row of rows) body.append(line("td", row));
  return element("div", { className: "scroll" }, element("table", {}, element("thead", {}, line("th", header)), body));
}

function tiles([name, each]) {
  const tile = ([label, unit, value, note]) =>
    element("div", { className: "tile" }, element("div", {}, label), element("b", {}, value), element("span", {}, unit), element("div", {}, note));
  return element("div", { className: "tiles" }, name ? element("h4", {}, name) : "", ...each.map(tile));
}

// Beside a narrow plot, a legend would leave no room for it, so it goes below, and the plot grows to hold it.
function fitLegend(data, layout, width) {
  const names = data.filter((trace) => trace.showlegend !== false).map((trace) => trace.name ?? "");
  if (!layout.showlegend || !names.length) return 0;
  const entry = 7 * Math.max(...names.map((name) => name.length)) + 48;
  if (width >= NARROW && entry < width / 3) return 0;
  layout.legend = { ...layout.legend, orientation: "h", x: 0, xref: "container", y: 0, yref: "container", yanchor: "bottom", maxheight: 1 };
  return LEGEND_ROW * Math.ceil(names.length / Math.max(Math.floor(width / entry), 1));
}

async function plot(card, view) {
  const { data, layout } = structuredClone(view);
  const legend = fitLegend(data, layout, card.view.clientWidth);
  const style = `height:${(layout.height ?? PLOT_HEIGHT) + legend}px;min-width:${view.least_width ?? 0}px`;
  const node = element("div", { className: "plot", style });
  card.view.replaceChildren(node);
  delete layout.height;
  const margin = { l: 8, r: 8, t: 24, b: 12 };
  await Plotly.newPlot(node, data, { margin, ...layout, template: content.template }, {
    responsive: true,
    displaylogo: false,
    modeBarButtons: [["toImage"]],
    toImageButtonOptions: { filename: card.name, scale: 2 },
  });
}

async function show(card) {
  const places = card.by.map((key) => chosen[key]);
  const key = places.join();
  if (card.shown === key) return;
  const first = places[0] ?? "";
  const view = first in card.packs ? (await (card.unpacked[first] ??= unpack(card.packs[first])))[key] : undefined;
  card.shown = key;
  card.subject.textContent = card.by.map((name, at) => choices[name][places[at]]).join(" · ");
  card.view.querySelectorAll(".plot").forEach((node) => Plotly.purge(node));
  card.lead.textContent = view?.lead ?? "";
  card.note.textContent = view?.note ?? "";
  if (!view) card.view.replaceChildren(element("p", { className: "absent" }, card.absent));
  else if (view.rows) card.view.replaceChildren(table(view));
  else if (view.tiles) card.view.replaceChildren(...view.tiles.map(tiles));
  else await plot(card, view);
  const frame = card.view.querySelector(".scroll") ?? card.view;
  card.view.parentNode.classList.toggle("scrolls", frame.scrollWidth > frame.clientWidth + 1);
}

// One pass at a time, the cards in sight first. The body is busy until the last pass has ended.
// plotly is slow to start, so it comes after this script, and the first pass waits for it.
let passes = new Promise((start) => document.addEventListener("DOMContentLoaded", start));
let waiting = 0;

function showAll() {
  waiting += 1;
  document.body.ariaBusy = "true";
  passes = passes.then(async () => {
    const isAbove = (card) => card.view.getBoundingClientRect().bottom < 0;
    for (const card of [...cards].sort((a, b) => isAbove(a) - isAbove(b))) {
      await show(card).catch(console.error);
      await new Promise((resume) => setTimeout(resume));
    }
    waiting -= 1;
    document.body.ariaBusy = String(waiting > 0);
  });
}

describeSources();
layOut();
showAll();
