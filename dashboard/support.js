// @ts-check
// The footer, with the file that a maintainer asks for.

import { $, button, h, redraw, toast } from "./dom.js";
import { hasToken } from "./link.js";

/** @param {Event} event */
async function download(event) {
  const pressed = /** @type {HTMLButtonElement} */ (event.currentTarget);
  pressed.disabled = true;
  // A plain link could not carry the token.
  const headers = { Authorization: `Bearer ${localStorage.getItem("token")}` };
  const reply = await fetch("api/support.zip", { headers }).catch(() => null);
  const zip = reply?.ok && await reply.blob().catch(() => null);
  pressed.disabled = false;
  if (!zip) {
    toast("The support file was not made. On the control PC, run: kbdaq support");
    return;
  }
  const href = URL.createObjectURL(zip);
  h("a", { href, download: "kbdaq-support.zip" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {{standing?: boolean}} state */
export function drawSupport({ standing }) {
  const footer = $("support");
  const offered = Boolean(standing) && hasToken();
  redraw(footer, offered, () => offered && [
    h("small", {}, "Something wrong? A maintainer needs the diagnostic log, the versions and the rig."),
    button("Save a support file", download),
  ]);
}
