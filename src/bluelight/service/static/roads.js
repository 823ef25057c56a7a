// The service's own roads, drawn on canvas tiles. A tile keeps its roads, so new colours need no new request.

import { ask, showProblem } from "./page.js";

const TILE_PIXELS = 512;
const TILE_UNITS = 1024;
const WIDTH_BY_TYPE = [2.6, 2.1, 1.7, 1.3, 0.9, 0.6, 0.6, 0.6, 0.5];
const GREY_BY_TYPE = ["#8d97a6", "#9aa3b1", "#a8b0bc", "#b4bbc6", "#c3c9d2"];

const grey = (link, type) => GREY_BY_TYPE[type] ?? "#d3d8df";

export const Roads = L.GridLayer.extend({
  options: { tileSize: TILE_PIXELS, noWrap: true, updateWhenZooming: false, maxZoom: 19 },
  colourOf: grey,

  createTile(coords, done) {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = TILE_PIXELS * Math.min(devicePixelRatio, 2);
    canvas.zoom = coords.z;
    // These tiles are twice the usual size, so they are those of the zoom before.
    ask(`map/tiles/${coords.z - 1}/${coords.x}/${coords.y}`)
      .then((reply) => reply.json())
      .then((roads) => {
        canvas.roads = roads;
        this.paint(canvas);
      }, showProblem)
      .finally(() => done(null, canvas));
    return canvas;
  },

  // Leaflet would leave off the tiles beyond longitude 180.
  _isValidTile: () => true,

  shade(colourOf = grey) {
    this.colourOf = colourOf;
    for (const canvas of this.getContainer().querySelectorAll("canvas")) {
      if (canvas.roads) this.paint(canvas);
    }
  },

  paint(canvas) {
    const { link, type, first, x, y } = canvas.roads;
    const context = canvas.getContext("2d");
    const scale = canvas.width / TILE_UNITS;
    const boldness = (this.colourOf === grey ? 2 : 3) * 1.3 ** (canvas.zoom - 13);
    context.setTransform(scale, 0, 0, scale, 0, 0);
    context.clearRect(0, 0, TILE_UNITS, TILE_UNITS);
    context.lineCap = context.lineJoin = "round";

    // One stroke for each type and colour is far quicker than one for each road.
    const strokes = new Map();
    for (let road = 0; road < link.length; road++) {
      const colour = this.colourOf(link[road], type[road]);
      const key = type[road] + colour;
      if (!strokes.has(key)) strokes.set(key, { colour, width: WIDTH_BY_TYPE[type[road]], path: new Path2D() });
      const { path } = strokes.get(key);
      path.moveTo(x[first[road]], y[first[road]]);
      for (let point = first[road] + 1; point < first[road + 1]; point++) path.lineTo(x[point], y[point]);
    }
    for (const { colour, width, path } of strokes.values()) {
      context.strokeStyle = colour;
      context.lineWidth = width * boldness;
      context.stroke(path);
    }
  },
});
