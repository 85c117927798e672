// A page that is left open takes up a newer report by itself.
// A page from file:// may not fetch a file, but it may frame one. So it frames its own, whose first script says when it
// was written and stops the rest from loading.

const CHECK_EVERY_MS = 30_000;

function checkForNewerPage() {
  const address = new URL(location.href);
  address.hash = "";
  address.searchParams.set("check", Date.now()); // gets past a web server's cache
  byId("check")?.remove();
  document.body.append(element("iframe", { id: "check", name: "stlf-check", src: address, hidden: true }));
}

addEventListener("message", ({ source, data }) => {
  if (source !== byId("check")?.contentWindow) return;
  // A cache may answer the reload with the old page, which must not start a loop.
  if (data === page.written_at || (data === view.reloadedFor && performance.now() < 10 * CHECK_EVERY_MS)) return;
  remember({ reloadedFor: data, scrollY });
  const shown = byId("series-name").textContent;
  if (shown) history.replaceState(view, "", addressOf({ name: shown })); // the first in the list may change
  location.reload();
});
setInterval(checkForNewerPage, CHECK_EVERY_MS);
