// A click gives the areas that are reached from there in time.

import { ask, oneAtATime, pin, place, showLegend } from "./page.js";

const MINUTES = [4, 8, 12];
const FILL = { stroke: true, weight: 1, color: "#1457d9", opacity: 0.5, fillOpacity: 0.2 };
const SHADES = ["#8aaaeb", "#a3bdef", "#cbdaf6"]; // as the bands look, one over another

export function reachView({ departure }) {
  const pins = L.layerGroup();
  const bands = L.geoJSON(null, { style: FILL, interactive: false });

  function clear() {
    bands.clearLayers();
    showLegend("reach-legend", []);
  }

  const update = oneAtATime(async () => {
    const [origin] = pins.getLayers().map(place);
    if (!origin) return;
    const reply = await ask("isochrone", { ...origin, minutes: MINUTES, ...departure() }).finally(clear);
    const { features } = await reply.json();
    bands.addData(features);
    const describe = ({ minutes, area_km2 }) => `Within ${minutes} minutes: ${area_km2.toFixed(1)} km²`;
    showLegend("reach-legend", features.map((band, index) => [SHADES[index], describe(band.properties)]));
  });

  function click(position) {
    pins.clearLayers();
    pin(position, "A").on("dragend", update).addTo(pins);
    update();
  }

  return { layer: L.layerGroup([bands, pins]), update, click };
}
