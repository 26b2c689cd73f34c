// All stations on the broker, read-only.

import { $, fill, h, kb } from "./dom.js";
import { request } from "./link.js";
import { amount } from "./units.js";

let timer;

function tile(station) {
  return h("section", { className: "card station" }, h("h2", {}, station.station),
    h("p", { className: station.online ? "big" : "big bad" }, station.online ? station.state ?? "online" : "offline"),
    station.online && station.specimen && [
      h("p", {}, [station.specimen, station.step].filter(Boolean).join(" · ")),
      h("p", {}, `${amount(station.load_kN, "force")} · ${amount(station.width_mm, "width")} · `, kb(), ` ${amount(station.kb, "ratio")}`)]);
}

export async function showStations() {
  clearTimeout(timer);
  if ($("page-stations").hidden) return;
  const stations = await request("stations");
  fill($("page-stations"), h("h1", {}, "Stations"),
    stations.length ? h("div", { className: "tiles" }, stations.map(tile)) : h("p", { className: "soft" }, stations.message ?? "No station has been heard yet."));
  timer = setTimeout(showStations, 1000);
}
