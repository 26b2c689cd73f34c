// The server speaks kN, mm and MPa. This is the one place that turns them into what the viewer chose.

const KINDS = {
  force: [["kN", 1, 1], ["kip", 4.4482216152605, 2]],
  moment: [["kN·m", 1, 2], ["kip·ft", 1.3558179483314, 2]],
  length: [["mm", 1, 2], ["in", 25.4, 3]],
  width: [["mm", 1, 3], ["in", 25.4, 4]],
  stress: [["MPa", 1, 0], ["ksi", 6.894757293168, 1]],
  time: [["s", 1, 0], ["s", 1, 0]],
  ratio: [["", 1, 2], ["", 1, 2]],
};
const BY_UNIT = { kN: "force", mm: "width", MPa: "stress" };

// Read once: a switch in another tab must not change what a number typed in this one means.
let chosen = localStorage.getItem("units") ?? "SI";
export const system = () => chosen;
export const switchSystem = () => (chosen = chosen === "SI" ? "US" : "SI");

/** `kind` is one of ours, or a channel's own unit. */
export function unit(kind) {
  const [name, size, digits] = KINDS[BY_UNIT[kind] ?? kind]?.[system() === "SI" ? 0 : 1] ?? [kind === "ue" ? "µε" : kind, 1, kind === "ue" ? 0 : 3];
  return { name, size, digits };
}

export function number(value, kind) {
  if (value === null || value === undefined) return "–";
  const { size, digits } = unit(kind);
  return (value / size).toFixed(digits).replace(/^-(?=[0.]*$)/, "");
}

export const amount = (value, kind) => `${number(value, kind)} ${unit(kind).name}`.trim();
export const target = (width) => (system() === "SI" ? `${width} mm` : `${(width / 25.4).toFixed(3)} in`);

export function jogs() {
  return (system() === "SI" ? [-5, -0.5, 0.5, 5] : [-0.2, -0.02, 0.02, 0.2]).map((step) => {
    const far = `${Math.abs(step)} ${unit("length").name}`;
    return { label: `${step < 0 ? "▲" : "▼"} ${far}`, name: `Jog ${far} ${step < 0 ? "away from" : "towards"} the beam`, value: `${step} ${unit("length").name}`, inward: step > 0 };
  });
}

export function clock(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const two = (value) => String(value).padStart(2, "0");
  const minutes = Math.floor(whole / 60);
  return minutes < 60 ? `${minutes}:${two(whole % 60)}` : `${Math.floor(minutes / 60)}:${two(minutes % 60)}:${two(whole % 60)}`;
}
