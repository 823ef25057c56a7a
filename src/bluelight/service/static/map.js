// The map, the choice of view, and the time and vehicle that all views share.

import { coverageView } from "./coverage.js";
import { ask, byId, element, showProblem } from "./page.js";
import { reachView } from "./reach.js";
import { Roads } from "./roads.js";
import { routeView } from "./route.js";
import { speedsView } from "./speeds.js";

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const HOUR_MS = 3_600_000;
const CLOSED = { color: "#c4160c", weight: 3, fillOpacity: 0.25 };

function drawMap(about) {
  const map = L.map("map", { minZoom: 4, maxZoom: 19, preferCanvas: true, zoomSnap: 1 }).fitBounds(about.bounds);
  map.attributionControl.setPrefix("Leaflet");
  map.attributionControl.addAttribution("Any OpenStreetMap data is © its contributors");
  if (about.tile_url) {
    const attribution = element("span", about.tile_credit).innerHTML; // Leaflet takes it as HTML
    L.tileLayer(about.tile_url, { attribution, maxZoom: 19, opacity: 0.6 }).addTo(map);
  }
  L.control.scale({ imperial: about.speed_unit === "mph" }).addTo(map);
  return map;
}

async function showClosures(map) {
  const describe = ({ id, properties }) => element("span", `Closed: ${properties.note || id}`);
  const onEachFeature = (closure, layer) => layer.bindTooltip(describe(closure));
  L.geoJSON(await (await ask("closures")).json(), { style: CLOSED, onEachFeature }).addTo(map);
}

async function start() {
  const about = await (await ask("map/about")).json();
  const map = drawMap(about);
  const roads = new Roads({ zIndex: 2 }).addTo(map);
  let shown;

  const hour = () => Number(byId("hour").value);
  // A time with no zone is the model's local time. The middle of the hour is the most typical of it.
  const departure = () => ({
    depart: new Date(Date.parse(about.monday) + (hour() + 0.5) * HOUR_MS).toISOString().slice(0, 16),
    vehicle_type: byId("vehicle").value || null,
  });
  const shared = { about, roads, hour, departure, isShown: (name) => name === shown };
  const views = {
    route: routeView(shared),
    speeds: speedsView(shared),
    reach: reachView(shared),
    coverage: coverageView(shared),
  };

  function update() {
    byId("when").textContent = `${DAYS[Math.floor(hour() / 24)]} at ${departure().depart.slice(11)}`;
    views[shown].update();
  }

  function show(name) {
    if (shown) views[shown].layer.remove();
    if (shown === "speeds") roads.shade();
    shown = name;
    views[name].layer.addTo(map);
    for (const button of document.querySelectorAll("nav button")) {
      button.setAttribute("aria-pressed", button.dataset.view === name);
      byId(button.dataset.view).hidden = button.dataset.view !== name;
    }
    update();
  }

  byId("model").textContent = `${about.is_learned ? "Model " : ""}${about.version}. Times are in ${about.timezone}.`;
  byId("vehicle").append(...about.vehicle_types.map((name) => new Option(name, name, false, name === about.ambulance_type)));
  byId("vehicle-choice").hidden = about.vehicle_types.length < 2;
  byId("vehicle").addEventListener("change", update);
  byId("hour").addEventListener("input", update);
  for (const button of document.querySelectorAll("nav button")) {
    button.addEventListener("click", () => show(button.dataset.view));
  }
  map.on("click", (event) => views[shown].click(event.latlng));
  show("route");
  await showClosures(map);
}

start().catch(showProblem);
