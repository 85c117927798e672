// What the reader has chosen, such as a zoom. It is kept in the tab's history, so that it outlasts a reload.

const view = { zoom: {}, hidden: {}, ...history.state };

function remember(change = {}) {
  history.replaceState(Object.assign(view, change), "");
}

addEventListener("hashchange", () => remember());
