// Every page works without this.

for (const button of document.querySelectorAll("[data-copy]")) {
  const source = document.getElementById(button.dataset.copy);
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = button.dataset.done;
      setTimeout(() => (button.textContent = label), 1500);
    } catch {
      // There is no clipboard over plain HTTP, so leave the text ready for Ctrl-C.
      getSelection().selectAllChildren(source);
    }
  });
}

document.querySelector("[aria-invalid]")?.focus();

for (const notice of document.querySelectorAll("[data-needs-cookies]")) {
  const address = new URL(location.pathname + location.search, notice.dataset.needsCookies);
  notice.querySelector("a").href = address;
  notice.hidden = navigator.cookieEnabled && (isSecureContext || address.protocol === "http:");
}

// The server answers a repeat as it did the first. But a repeat also cuts short the first one's
// visit to the app, which may take a sign-in only once.
const PATIENCE_MS = 4000;
const release = (button) => button.removeAttribute("aria-busy");

addEventListener("submit", (event) => {
  const button = event.submitter;
  if (!button || event.defaultPrevented || event.target.getAttribute("method") !== "post") return;
  if (button.hasAttribute("aria-busy")) return event.preventDefault();
  button.setAttribute("aria-busy", "true");
  setTimeout(release, PATIENCE_MS, button);
});
addEventListener("pageshow", () => document.querySelectorAll("[aria-busy]").forEach(release));
