// @ts-check
// Keeps a page current: a late reply never replaces a newer one, and what is on show is asked for again.

const [CALM_MS, BUSY_MS] = [2000, 300];
/** @type {Map<string, number>} */
const turns = new Map();

/**
 * Begins a turn. What it returns tells whether no other of that name has begun since.
 * @param {string} name
 */
export function newest(name) {
  const turn = (turns.get(name) ?? 0) + 1;
  turns.set(name, turn);
  return () => turns.get(name) === turn;
}

/**
 * @param {HTMLElement} element
 * @param {() => Promise<unknown>} refresh
 * @param {() => boolean} changing there is news to come, so it is asked for more often
 */
export function whileShown(element, refresh, changing) {
  let last = performance.now();
  const look = async () => {
    const due = changing() || performance.now() > last + CALM_MS;
    try {
      if (due && !document.hidden && element.getClientRects().length && !element.closest("details:not([open])")) {
        await refresh();
        last = performance.now();
      }
    } finally {
      setTimeout(look, BUSY_MS);
    }
  };
  setTimeout(look, BUSY_MS);
}

/**
 * However often it is asked for while it runs, `work` is done once more afterwards.
 * @param {() => Promise<unknown>} work
 */
export function oneAtATime(work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}
