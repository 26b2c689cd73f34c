// Which points of a curve have to be drawn. It is worked out in pixels, so zooming in brings the detail back.

const SLACK = 0.25; // pixels, allowed once beside a stroke and once behind its end

/** One straight stroke, which grows for as long as it passes near every point that it has taken. */
class Stroke {
  begin(x, y) {
    this.fromX = this.endX = x;
    this.fromY = this.endY = y;
    this.length = 0;
    // The stroke's slope against its first heading must stay between these.
    this.low = -Infinity;
    this.high = Infinity;
  }

  takes(x, y) {
    const dx = x - this.fromX;
    const dy = y - this.fromY;
    const length = Math.sqrt(dx * dx + dy * dy);
    if (length <= Math.max(this.length, SLACK)) return (x - this.endX) ** 2 + (y - this.endY) ** 2 <= SLACK ** 2;
    if (!this.length) {
      this.headingX = dx;
      this.headingY = dy;
    }
    const ahead = dx * this.headingX + dy * this.headingY;
    const slope = (dy * this.headingX - dx * this.headingY) / ahead;
    if (ahead <= 0 || slope < this.low || slope > this.high) return false;
    this.low = Math.max(this.low, slope - SLACK / length);
    this.high = Math.min(this.high, slope + SLACK / length);
    this.endX = x;
    this.endY = y;
    this.length = length;
    return true;
  }
}

/**
 * Sends a curve to `pen` in few strokes, in the order of the samples. Each sample stays within half a pixel of the line,
 * so spikes, turning points and loops are kept. A null lifts the pen. An axis maps a value to `zero + scale * value`.
 */
export function trace(xs, ys, across, up, pen) {
  const stroke = new Stroke();
  for (let at = 0, down = false; at <= xs.length; at++) {
    const known = at < xs.length && xs[at] !== null && ys[at] !== null;
    if (known) {
      const x = across.zero + across.scale * xs[at];
      const y = up.zero + up.scale * ys[at];
      if (!down) {
        pen.moveTo(x, y);
        stroke.begin(x, y);
      } else if (!stroke.takes(x, y)) {
        pen.lineTo(stroke.endX, stroke.endY);
        stroke.begin(stroke.endX, stroke.endY);
        stroke.takes(x, y);
      }
    } else if (down) pen.lineTo(stroke.endX, stroke.endY);
    down = known;
  }
}
