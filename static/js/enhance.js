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
