// Waiting and repeating, for no longer than a page is shown.

export function sleep(milliseconds, signal) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const stop = () => reject(signal.reason);
    signal.addEventListener("abort", stop, { once: true });
    setTimeout(() => resolve(signal.removeEventListener("abort", stop)), milliseconds);
  });
}

/** Runs `step` at intervals, while the tab is in view, until it returns true. A passing fault does not end it. */
export async function poll(step, { interval, signal, report }) {
  while (!signal.aborted) {
    try {
      await sleep(interval, signal);
      if (document.hidden) continue;
      const isDone = await step();
      report(null);
      if (isDone) return;
    } catch (error) {
      report(error);
      if (!error.isPassing) return;
    }
  }
}

/** A function that calls `draw` before the next frame, once, however often it is called. */
export function oncePerFrame(draw) {
  let frame;
  return () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  };
}
