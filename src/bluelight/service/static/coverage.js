// Stations that can be dragged, and the demand that they reach in time. Each station is asked about alone, so that
// moving one costs one request.

import { ask, byId, card, element, oneAtATime, pin, place, showLegend } from "./page.js";

const TARGETS = [3, 4, 5, 6, 7, 8, 10, 12, 15];
const USUAL_TARGET = 8;
const COLOURS = { reached: "#3b82c4", gained: "#12a05c", lost: "#d6208f", missed: "#f08a3c" };
const LABELS = { reached: "Reached in time", missed: "Not reached", gained: "Gained by your change", lost: "Lost by it" };

// Tens of thousands of dots, on canvas tiles.
const Dots = L.GridLayer.extend({
  options: { tileSize: 512, noWrap: true, updateWhenZooming: false, maxZoom: 19, zIndex: 3 },
  states: [],

  initialize({ lat, lon }) {
    this.points = lat.map((_, row) => L.CRS.EPSG3857.latLngToPoint(L.latLng(lat[row], lon[row]), 0));
  },

  createTile(coords) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = 512 * Math.min(devicePixelRatio, 2);
    canvas.coords = coords;
    this.paint(canvas);
    return canvas;
  },

  _isValidTile: () => true,

  show(states) {
    this.states = states;
    this.getContainer()?.querySelectorAll("canvas").forEach((canvas) => this.paint(canvas));
  },

  paint(canvas) {
    const { x: column, y: row, z: zoom } = canvas.coords;
    const context = canvas.getContext("2d");
    const radius = Math.min(Math.max(zoom - 9.5, 1.5), 5);
    context.setTransform(canvas.width / 512, 0, 0, canvas.width / 512, 0, 0);
    context.clearRect(0, 0, 512, 512);
    this.states.forEach((state, index) => {
      const x = this.points[index].x * 2 ** zoom - 512 * column;
      const y = this.points[index].y * 2 ** zoom - 512 * row;
      if (Math.min(x, y) < -radius || Math.max(x, y) > 512 + radius) return;
      context.fillStyle = COLOURS[state];
      context.beginPath();
      context.arc(x, y, radius, 0, 2 * Math.PI);
      context.fill();
    });
  },
});

export function coverageView({ about, departure }) {
  const { weight } = about.demand;
  const home = about.stations;
  const pins = L.layerGroup();
  const dots = new Dots(about.demand);
  let known = { conditions: "", reachedFrom: new Map() };

  async function reachedFrom(station, conditions) {
    const key = JSON.stringify(station);
    if (!known.reachedFrom.has(key)) {
      const { eta_s, meaning } = await (await ask("map/coverage", { vehicles: [station], ...conditions })).json();
      known.meaning = meaning;
      known.reachedFrom.set(key, eta_s.flatMap((seconds, row) => (seconds === null ? [] : [row])));
    }
    return known.reachedFrom.get(key);
  }

  async function reachedByAny(stations, conditions) {
    const reached = new Uint8Array(weight.length);
    for (const station of stations) {
      for (const row of await reachedFrom(station, conditions)) reached[row] = 1;
    }
    return reached;
  }

  function percent(reached) {
    const total = weight.reduce((sum, each) => sum + each, 0);
    return (100 * weight.reduce((sum, each, row) => sum + each * reached[row], 0)) / total;
  }

  const update = oneAtATime(async () => {
    const minutes = Number(byId("target").value);
    const conditions = { minutes: [minutes], ...departure() };
    if (known.conditions !== JSON.stringify(conditions)) {
      known = { conditions: JSON.stringify(conditions), reachedFrom: new Map() };
    }
    const stations = pins.getLayers().map((marker) => ({ ...marker.station, ...place(marker) }));
    let before, now;
    try {
      before = await reachedByAny(home, conditions);
      now = await reachedByAny(stations, conditions);
    } finally {
      byId("share").replaceChildren();
      dots.show([]);
    }

    const states = [["missed", "gained"], ["lost", "reached"]];
    dots.show(Array.from(now, (isReached, row) => states[home.length ? before[row] : isReached][isReached]));
    const change = percent(now) - percent(before);
    const lines = [`of ${about.demand_is_given ? "the population" : "junctions, as no population is given"}`];
    if (home.length && change) {
      lines.push(`${change > 0 ? "Up" : "Down"} ${Math.abs(change).toFixed(1)} points on today's stations`);
    }
    lines.push(known.meaning ?? "", "Every ambulance and car on shift is taken to be free, so no call waits.");
    if (about.empty_stations) lines.push(`Stations with no vehicle, which are not shown: ${about.empty_stations}.`);
    const title = `Reached within ${minutes} minutes of the call`;
    byId("share").append(card(COLOURS.reached, title, `${percent(now).toFixed(1)}%`, ...lines));
  });

  // A station that is moved keeps its vehicles and its shift. A new one has an ambulance at all hours.
  function add(position, station = { id: "new" }) {
    const marker = pin(position, "+").bindTooltip(element("span", station.id)).on("dragend", update).addTo(pins);
    marker.station = station;
    marker.on("click", () => {
      pins.removeLayer(marker);
      update();
    });
  }

  function reset() {
    pins.clearLayers();
    for (const station of home) add([station.lat, station.lon], station);
  }

  const targets = TARGETS.filter((minutes) => 60 * minutes > about.call_handling_s);
  byId("target").append(...targets.map((each) => new Option(`${each} minutes`, each, false, each === USUAL_TARGET)));
  byId("target").addEventListener("change", update);
  byId("reset").addEventListener("click", () => {
    reset();
    update();
  });
  showLegend("coverage-legend", Object.entries(LABELS).map(([state, label]) => [COLOURS[state], label]));
  reset();

  function click(position) {
    add(position);
    update();
  }

  return { layer: L.layerGroup([dots, pins]), update, click };
}
