// Solves a form's proof of work while the person types. A form that is sent sooner waits for it.

const AT_ONCE = 8;

const bytes = (text) => text.match(/../g).map((pair) => parseInt(pair, 16));
const hex = (buffer) =>
  Array.from(new Uint8Array(buffer), (byte) => byte.toString(16).padStart(2, "0")).join("");

async function attempt({ nonce, salt, cost, keyLength }, counter) {
  const password = Uint8Array.from([...bytes(nonce), ...bytes(counter.toString(16).padStart(8, "0"))]);
  const key = await crypto.subtle.importKey("raw", password, "PBKDF2", false, ["deriveBits"]);
  const method = { name: "PBKDF2", hash: "SHA-256", salt: Uint8Array.from(bytes(salt)), iterations: cost };
  return { counter, derivedKey: hex(await crypto.subtle.deriveBits(method, key, keyLength * 8)) };
}

async function solve({ parameters }) {
  for (let first = 0; ; first += AT_ONCE) {
    const batch = Array.from({ length: AT_ONCE }, (_, step) => attempt(parameters, first + step));
    const tried = await Promise.all(batch);
    const solution = tried.find(({ derivedKey }) => derivedKey.startsWith(parameters.keyPrefix));
    if (solution) return solution;
  }
}

async function answer(box) {
  const challenge = JSON.parse(box.dataset.challenge);
  const field = box.querySelector("input");
  const status = box.querySelector("[role=status]");
  let pressed;

  function hold(event) {
    if (event.submitter?.formNoValidate) return;
    event.preventDefault();
    pressed = event.submitter || field.form.querySelector("button");
    pressed.setAttribute("aria-busy", "true");
  }

  field.form.addEventListener("submit", hold);
  status.textContent = status.dataset.working;
  try {
    field.value = btoa(JSON.stringify({ challenge, solution: await solve(challenge) }));
    status.textContent = status.dataset.done;
  } catch {
    status.textContent = status.dataset.failed;
    status.className = "error";
  }
  field.form.removeEventListener("submit", hold);
  field.form.querySelectorAll("[aria-busy]").forEach((button) => button.removeAttribute("aria-busy"));
  if (pressed && field.value) pressed.click();
}

document.querySelectorAll("[data-challenge]").forEach(answer);
