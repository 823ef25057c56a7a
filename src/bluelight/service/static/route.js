// Two clicks give the learned route and its time, beside Metric II's.

import { ask, byId, card, oneAtATime, pin, place } from "./page.js";

const LEARNED = { color: "#1457d9", weight: 6 };
const PUBLISHED = { color: "#d96a14", weight: 3.5, dashArray: "2 8" };

const minutes = (seconds) => (seconds / 60).toFixed(1);

function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 60)} min ${String(whole % 60).padStart(2, "0")} s`;
}

export function routeView({ about, departure }) {
  const pins = L.layerGroup();
  const lines = L.layerGroup();
  const length = (metres) =>
    about.speed_unit === "mph" ? `${(metres / 1609.344).toFixed(1)} miles` : `${(metres / 1000).toFixed(1)} km`;

  function show(trip, style, title) {
    L.geoJSON(trip.geometry, { style, interactive: false }).addTo(lines);
    const interval = trip.p10_s === null ? [] : [`8 in 10 take ${minutes(trip.p10_s)} to ${minutes(trip.p90_s)} minutes`];
    byId("trips").append(card(style.color, title, clock(trip.eta_s), ...interval, length(trip.distance_m)));
  }

  function clear() {
    lines.clearLayers();
    byId("trips").replaceChildren();
  }

  const update = oneAtATime(async () => {
    const [origin, destination] = pins.getLayers().map(place);
    if (!destination) return clear();
    const reply = await ask("map/trip", { origin, destination, ...departure() }).finally(clear);
    const [learned, published] = await reply.json();
    if (about.is_learned) show(learned, LEARNED, "Learned from your journeys");
    if (published) show(published, about.is_learned ? PUBLISHED : LEARNED, "Published speeds (Metric II)");
  });

  function click(position) {
    if (pins.getLayers().length === 2) pins.clearLayers();
    pin(position, "AB"[pins.getLayers().length]).on("drag", update).addTo(pins);
    update();
  }

  return { layer: L.layerGroup([lines, pins]), update, click };
}
