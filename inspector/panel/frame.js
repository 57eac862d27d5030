// What surrounds the tabs, and the overlay's place in its page.

const NETWORKS = {
  online: "Requests go as they are",
  slow: "Each request waits 2 s",
  failing: "Each request fails with status 500",
  offline: "Requests cannot connect, and subscriptions wait",
};
const LEAST_HEIGHT = 160;
const HEIGHT_KEY = "tasuki-inspector-height";

let height = Math.round(parent.innerHeight / 2);
const ownPadding = frame?.ownerDocument.documentElement.style.paddingBottom;

function header() {
  const tab = ([name, { title, count }]) => {
    const properties = { role: "tab", "aria-selected": String(state.tab === name), onclick: () => show(name) };
    return h("button", properties, title, count() > 0 && h("span.count", number(count())));
  };
  const network = ([mode, title]) => {
    const properties = { role: "radio", "aria-checked": String(state.network === mode), title, "data-mode": mode };
    return h("button", { ...properties, onclick: () => command({ ask: "network", mode }) }, mode[0].toUpperCase() + mode.slice(1));
  };
  return h(
    "header",
    frame && h("div.grip", { title: "Drag to resize", onpointerdown: resize }),
    h("span.logo"),
    h("h1", "Inspector"),
    h("nav", { role: "tablist" }, Object.entries(tabs).map(tab)),
    h("div.network", { role: "radiogroup", "aria-label": "Network" }, Object.entries(NETWORKS).map(network)),
    frame && h("button.close", { "aria-label": "Close the inspector", onclick: () => setOpen(false) }, "×"),
  );
}

/** While it is, a list that moves would lose the click. */
let isPressed = false;
addEventListener("pointerdown", ({ button }) => (isPressed = button === 0));
for (const event of ["pointerup", "pointercancel", "blur"]) {
  addEventListener(event, () => {
    isPressed = false;
    setTimeout(render);
  });
}

function render() {
  if (isPressed) return;
  if (!state.isOpen) {
    // The network stays as it was switched, which must not come as a surprise.
    const title = state.network === "online" ? "Open the inspector" : `Open the inspector (the network is ${state.network})`;
    const properties = { "aria-label": "Open the inspector", title, "data-mode": state.network, onclick: () => setOpen(true) };
    return patchChildren(document.body, [h("button.logo.launcher", properties)]);
  }
  const problem = state.isConnected ? state.refusal : "The app does not answer. If it has restarted, it has printed a new address.";
  const notice = h("div.notice", { role: "alert", hidden: !problem && "" }, problem);
  patchChildren(document.body, [header(), h("main", tabs[state.tab].view()), notice]);
}

function place() {
  const open = `inset: auto 0 0; width: 100%; height: ${height}px; max-height: 100%; box-shadow: 0 0 0 1px #8884, 0 -6px 24px #0002`;
  const closed = "inset: auto 16px 16px auto; width: 36px; height: 36px; border-radius: 10px; box-shadow: 0 2px 10px #0004";
  frame.style.cssText = `all: initial; position: fixed; z-index: 2147483647; ${state.isOpen ? open : closed}`;
  frame.hidden = false;
  // The end of the app's page can then be scrolled to above the panel.
  frame.ownerDocument.documentElement.style.paddingBottom = state.isOpen ? `${height}px` : ownPadding;
}

/** It stays open over a reload, unless the page may store nothing. */
function remember() {
  try {
    if (state.isOpen) sessionStorage.setItem(HEIGHT_KEY, height);
    else sessionStorage.removeItem(HEIGHT_KEY);
  } catch {}
}

function recall() {
  try {
    const saved = Number(sessionStorage.getItem(HEIGHT_KEY));
    if (saved >= LEAST_HEIGHT) [state.isOpen, height] = [true, saved];
  } catch {}
}

function setOpen(isOpen) {
  state.isOpen = isOpen;
  place();
  remember();
  update();
}

function resize({ target, pointerId, screenY: start }) {
  const before = frame.offsetHeight;
  target.setPointerCapture(pointerId);
  target.onpointermove = ({ screenY }) => {
    height = Math.max(LEAST_HEIGHT, before + start - screenY);
    place();
  };
  target.onlostpointercapture = () => {
    target.onpointermove = null;
    remember();
  };
}

if (frame) {
  // An app that builds a new environment drops this overlay, perhaps while it is open.
  addEventListener("pagehide", ({ persisted }) => persisted || (frame.ownerDocument.documentElement.style.paddingBottom = ownPadding));
  recall();
  place();
}
render();
follow();
