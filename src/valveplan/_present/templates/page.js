"use strict";
const figures = JSON.parse(document.getElementById("figures").textContent);
const element = (name) => document.getElementById(name);

function size(name) {
  const width = Math.max(200, element(name).clientWidth); // A hidden page has no width.
  const { meta, height } = figures[name].layout;
  const natural = meta ? Math.min(680, Math.round(width * meta.aspect)) : height;
  return { width, height: document.body.classList.contains("printing") ? printed(name, natural) : natural };
}

// On paper a figure is never split, so it is made lower.
function printed(name, natural) {
  if (name === "profile") return Math.round(0.7 * natural);
  return Math.min(natural, figures[name].layout.meta ? 480 : 270);
}

// Turn each valve's label to the first direction that is free of valves and other labels, preferring
// one that is off the line too. A label with no room is hidden until the reader zooms in.
function placeLabels(plot) {
  const { xaxis, yaxis, annotations } = plot._fullLayout;
  const pixel = (x, y) => [xaxis.l2p(x), yaxis.l2p(y)];
  const labels = annotations.filter((label) => label.name === "valve");
  const taken = labels.map((label) => [...pixel(label.x, label.y), 5, 5]);
  const track = plot.data.find((trace) => trace.name === "Route" || trace.name === "Elevation");
  const corners = track.x.map((x, k) => pixel(x, track.y[k])).filter((_, k) => track.x[k] !== null);
  const line = corners.slice(1).flatMap(([x, y], k) => {
    const [x0, y0] = corners[k];
    const steps = Math.min(200, Math.ceil(Math.hypot(x - x0, y - y0) / 4));
    return Array.from({ length: steps }, (_, s) => [x0 + ((x - x0) * s) / steps, y0 + ((y - y0) * s) / steps, 2, 2]);
  });
  const offsets = [17, 28, 42].flatMap((radius) =>
    [90, 45, 135, 270, 315, 225, 0, 180].map((degrees) => {
      const angle = (degrees * Math.PI) / 180;
      return [radius * Math.cos(angle), -radius * Math.sin(angle)];
    }),
  );
  const changes = {};
  for (const label of labels) {
    const [x, y] = pixel(label.x, label.y);
    const [w, h] = [3.5 * label.text.length + 2, 8];
    const inside = ([dx, dy]) => x + dx > w && x + dx < xaxis._length - w && y + dy > h && y + dy < yaxis._length - h;
    const clearOf = (boxes) => ([dx, dy]) =>
      boxes.every(([bx, by, bw, bh]) => Math.abs(x + dx - bx) > w + bw || Math.abs(y + dy - by) > h + bh);
    const free = offsets.filter(inside).filter(clearOf(taken));
    const offset = free.find(clearOf(line)) || free[0];
    const key = `annotations[${label._index}]`;
    changes[`${key}.opacity`] = offset ? 1 : 0;
    if (offset) {
      taken.push([x + offset[0], y + offset[1], w, h]);
      [changes[`${key}.ax`], changes[`${key}.ay`]] = offset;
    }
  }
  Plotly.update(plot, {}, changes);
}

function markOnMap(chainage) {
  const { ends, route } = figures.map.layout.meta;
  const share = Math.min(1, Math.max(0, (chainage - ends[0]) / (ends[1] - ends[0])));
  const [x, y] = route.map((values) => (chainage === null ? [] : [values[Math.round(share * (values.length - 1))]]));
  Plotly.restyle(element("map"), { x: [x], y: [y] }, figures.map.data.findIndex((trace) => trace.name === "Pointer"));
}

function drawFigure(name) {
  const plot = element(name);
  const { data, layout } = structuredClone(figures[name]);
  const touch = matchMedia("(pointer: coarse)").matches; // A finger must scroll the page, not zoom the figure.
  const config = {
    displaylogo: false,
    modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
    doubleClick: "reset",
  };
  Plotly.newPlot(plot, data, { ...layout, ...size(name), showlegend: false, dragmode: touch ? false : "zoom" }, config);
  if (layout.annotations) {
    placeLabels(plot);
    plot.on("plotly_relayout", () => placeLabels(plot));
  }
}

// A network's page holds every line's profile as text, and parses one only when the reader chooses it.
function showLine(index) {
  const { figure, legend } = JSON.parse(document.querySelectorAll(".line-profile")[index].textContent);
  figures.profile = figure;
  const keys = legend.map(([name, colour, kind]) => {
    const [item, mark] = [document.createElement("li"), document.createElement("i")];
    [mark.className, mark.style.color] = [kind, colour];
    item.append(mark, name);
    return item;
  });
  element("profile").previousElementSibling.replaceChildren(...keys);
  drawFigure("profile");
}

function draw() {
  Object.keys(figures).forEach(drawFigure);
  if (figures.map) {
    element("profile").on("plotly_hover", (event) => markOnMap(event.points[0].x));
    element("profile").on("plotly_unhover", () => markOnMap(null));
  }
  element("line-choice")?.addEventListener("change", (event) => showLine(event.target.selectedIndex));
}

// Resized, not drawn anew: Chromium prints only once every picture has loaded, and with its clock stopped by
// --virtual-time-budget a new hillshade never would.
let drawnWidth = document.querySelector("main").clientWidth;
function resize() {
  const width = document.querySelector("main").clientWidth;
  if (width !== drawnWidth) {
    drawnWidth = width;
    for (const name of Object.keys(figures)) Plotly.relayout(element(name), size(name));
  }
}

draw();
addEventListener("resize", resize);
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", event === "beforeprint");
    resize();
  });
}
