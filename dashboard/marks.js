// The events on a chart: a dot for each, and its label where there is room.

const overlap = (a, b) => a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;

export function drawMarks(plot, marks, { size, ink, paper }) {
  const { ctx, bbox } = plot;
  const dots = marks
    .map(({ x, y, label }) => ({ x: plot.valToPos(x, "x", true), y: plot.valToPos(y, "y", true), label }))
    .filter(({ x, y }) => x >= bbox.left - 1 && x <= bbox.left + bbox.width && y >= bbox.top && y <= bbox.top + bbox.height + 1)
    .filter((dot, at, all) => at === all.findIndex(({ x, y, label }) => label === dot.label && Math.hypot(x - dot.x, y - dot.y) < 2 * size));
  const taken = dots.map(({ x, y }) => ({ left: x - size, top: y - size, width: 2 * size, height: 2 * size }));
  const free = (box) => box.left >= bbox.left && box.left + box.width <= bbox.left + bbox.width && !taken.some((other) => overlap(box, other));
  ctx.save();
  Object.assign(ctx, { font: `${2.8 * size}px system-ui, sans-serif`, fillStyle: ink, strokeStyle: paper, lineWidth: size, textAlign: "left", textBaseline: "top", lineJoin: "round" });
  ctx.setLineDash([]);
  for (const { x, y, label } of dots) {
    ctx.beginPath();
    ctx.arc(x, y, size, 0, 2 * Math.PI);
    ctx.stroke();
    ctx.fill();
    const [width, height] = [ctx.measureText(label).width, 3 * size];
    const [before, after, above, below] = [x - 1.5 * size - width, x + 1.5 * size, y - size - height, y + size];
    const box = [[before, above], [after, above], [after, below], [before, below]]
      .map(([left, top]) => ({ left, top: Math.min(Math.max(top, bbox.top), bbox.top + bbox.height - height), width, height }))
      .find(free);
    if (!box) continue;
    taken.push(box);
    ctx.strokeText(label, box.left, box.top);
    ctx.fillText(label, box.left, box.top);
  }
  ctx.restore();
}
