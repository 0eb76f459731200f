// Keeps a page up to date by loading it again and swapping the parts that have changed.
// Everything works without this script.
"use strict";

const PAUSE_MILLISECONDS = 3000;
const CONTROLS = "a, button, input:not([type=hidden]), select";

/**
 * Whether swapping the part would take something from under the user's hands.
 * @param {Element} part
 * @returns {boolean}
 */
function isInUse(part) {
  const selection = getSelection();
  const isSelected = selection !== null && !selection.isCollapsed && selection.containsNode(part, true);
  return isSelected || part.querySelector("input:focus, select:focus, [data-edited], :active") !== null;
}

/**
 * What a control does, so that the focus never lands on one that does something else.
 * @param {Element} control
 * @returns {string}
 */
function purpose(control) {
  const form = control.closest("form");
  const fields = form ? Array.from(form.querySelectorAll("[type=hidden]"), (it) => it.outerHTML) : [];
  return [control.getAttribute("href"), control.getAttribute("value"), ...fields].join();
}

/**
 * @param {Element} part
 * @param {Element} fresh
 * @returns {void}
 */
function swap(part, fresh) {
  const focused = part.contains(document.activeElement) ? document.activeElement : null;
  const wanted = focused && purpose(focused);
  part.replaceChildren(...fresh.childNodes);
  const same = Array.from(part.querySelectorAll(CONTROLS)).find((it) => purpose(it) === wanted);
  if (same instanceof HTMLElement) same.focus({ preventScroll: true });
}

/** @returns {Promise<boolean>} Whether the service gave the page. */
async function update() {
  const answer = await fetch(location.href, { headers: { "X-Live": "1" } });
  if (!answer.ok) return false;
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  document.title = page.title;
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh && fresh.innerHTML !== part.innerHTML && !isInUse(part)) swap(part, fresh);
  }
  return true;
}

/** @returns {Promise<void>} */
async function keepUpdating() {
  const warning = document.getElementById("stale");
  if (warning) warning.hidden = await update().catch(() => false);
  setTimeout(keepUpdating, PAUSE_MILLISECONDS);
}

document.addEventListener("input", ({ target }) => {
  if (target instanceof HTMLInputElement) target.toggleAttribute("data-edited", target.value !== "");
  if (target instanceof HTMLSelectElement) target.toggleAttribute("data-edited", true);
});
document.addEventListener("submit", (event) => {
  const question = event.submitter && event.submitter.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});
if (document.querySelector("[data-live]")) setTimeout(keepUpdating, PAUSE_MILLISECONDS);
