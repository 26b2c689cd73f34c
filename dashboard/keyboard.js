// @ts-check
// Focus stays where it was when a part of the page is drawn again, and no single key moves the ram.

const FOCUSABLE = "button, input, select, summary, a[href]";
const HINT = "This moves the ram. Click it, or press Ctrl+Enter.";

/** @param {Element} element */
const signature = (element) => `${element.tagName} ${element.getAttribute("aria-label") ?? element.textContent}`;

/**
 * If the control that had the focus is gone, the part itself takes it, and Enter then presses nothing.
 * @param {HTMLElement} part
 * @param {() => void} rebuild
 */
export function keepingFocus(part, rebuild) {
  const before = document.activeElement;
  const inside = before !== null && before !== part && part.contains(before);
  rebuild();
  if (!inside || part.contains(before)) return;
  const twin = [...part.querySelectorAll(FOCUSABLE)].find((other) => signature(other) === signature(before));
  if (twin instanceof HTMLElement) twin.focus({ preventScroll: true });
  if (twin && document.activeElement === twin) return;
  part.tabIndex = -1;
  part.focus({ preventScroll: true });
}

/**
 * Buttons marked `data-moves` take a click or Ctrl+Enter, and no other key.
 * A double click on any button counts as one, and so does a key that is held down. Only STOP and those marked `data-repeats` take both.
 * @param {(hint: string) => void} tell
 */
export function guardMoves(tell) {
  /** @param {KeyboardEvent} event */
  const guard = (event) => {
    const { target, key } = event;
    if (event.repeat && key === "Enter" && !(target instanceof HTMLTextAreaElement)) event.preventDefault();
    if (!(target instanceof HTMLElement) || target.dataset.moves !== "true" || (key !== "Enter" && key !== " ")) return;
    event.preventDefault();
    if (event.type !== "keydown" || event.repeat) return;
    if (key === "Enter" && (event.ctrlKey || event.metaKey)) target.click();
    else tell(HINT);
  };
  /** @param {MouseEvent} event */
  const once = (event) => {
    const pressed = event.target instanceof Element && event.target.closest("button, a");
    if (event.detail < 2 || !pressed || pressed.matches("#stop, [data-repeats]:not([data-moves=true])")) return;
    event.stopPropagation();
    event.preventDefault();
  };
  addEventListener("click", once, true);
  addEventListener("keydown", guard, true);
  addEventListener("keyup", guard, true);
}
