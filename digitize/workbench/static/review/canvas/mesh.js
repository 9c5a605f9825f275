// Between paper millimetres and a page's pixels, as digitize/calibrate/mesh.py does it.

import { clamp } from "../../common/dom.js";
import { panelValue } from "./stage.js";

export function toPixel({ left_mm, top_mm, step_mm, nodes_px }, x_mm, y_mm) {
  const cell = (offset, count) => {
    const index = clamp(Math.floor(offset / step_mm), 0, count - 2);
    return [index, offset / step_mm - index];
  };
  const [column, across] = cell(x_mm - left_mm, nodes_px[0].length), [row, down] = cell(y_mm - top_mm, nodes_px.length);
  const along = (nodes, axis) => nodes[column][axis] * (1 - across) + nodes[column + 1][axis] * across;
  return [0, 1].map((axis) => along(nodes_px[row], axis) * (1 - down) + along(nodes_px[row + 1], axis) * down);
}

/** What a fitted grid says at a pixel: the strip's second, that from its first mark, the nearer panel and its value. */
export function readGrid(grid, [x_px, y_px]) {
  let [x, y] = [grid.start_mm, grid.fhr.top_mm];
  for (let round = 0; round < 10; round++) {
    const [here, right, below] = [[x, y], [x + 1, y], [x, y + 1]].map((at) => toPixel(grid.mesh, ...at));
    const [a, c, b, d] = [right[0] - here[0], right[1] - here[1], below[0] - here[0], below[1] - here[1]];
    const [u, v] = [x_px - here[0], y_px - here[1]];
    [x, y] = [x + (d * u - b * v) / (a * d - b * c), y + (a * v - c * u) / (a * d - b * c)];
  }
  const panel = grid.uc && y > (grid.fhr.bottom_mm + grid.uc.top_mm) / 2 ? "uc" : "fhr";
  const inside = y > grid.fhr.top_mm - 5 && y < (grid.uc ?? grid.fhr).bottom_mm + 5;
  const speed = grid.speed_cm_min / 6;
  return { second: (x - grid.start_mm) / speed, marked_s: x / speed, panel, value: panelValue(grid[panel], y), inside };
}
