// Asks the browser for a passkey, and posts its answer with the button's form.

const decode = (text) =>
  Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));

const encode = (buffer) =>
  btoa(String.fromCharCode(...new Uint8Array(buffer)))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

const PARTS = ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"];

async function ask(publicKey) {
  const { user, allowCredentials = [], excludeCredentials = [] } = publicKey;
  publicKey.challenge = decode(publicKey.challenge);
  for (const item of [user, ...allowCredentials, ...excludeCredentials]) {
    if (item) item.id = decode(item.id);
  }
  const credential = await navigator.credentials[user ? "create" : "get"]({ publicKey });

  // Not `toJSON`, which older browsers and some password managers lack.
  const response = { transports: credential.response.getTransports?.() };
  for (const name of PARTS) {
    if (credential.response[name]) response[name] = encode(credential.response[name]);
  }
  const id = encode(credential.rawId);
  return JSON.stringify({ id, rawId: id, type: credential.type, response });
}

function offer(box) {
  const button = box.querySelector("button");
  const { form } = button;
  const problem = box.querySelector("[role=alert]");

  async function go(event) {
    event.preventDefault();
    // The passkey takes the place of a code.
    const fields = [...form.elements].filter((field) => field.name !== "otp");
    if (button.disabled || !fields.every((field) => field.reportValidity())) return;
    button.disabled = problem.hidden = true;
    try {
      form.elements.credential.value = await ask(JSON.parse(box.dataset.passkey));
      form.submit();
      form.elements.credential.value = "";
    } catch (error) {
      const { known, failed } = problem.dataset;
      problem.textContent = error.name === "InvalidStateError" ? known : failed;
      button.disabled = problem.hidden = false;
    }
  }

  // It stays disabled while the answer is on its way: a second key would replace the one just sent.
  addEventListener("pageshow", (event) => {
    if (event.persisted) button.disabled = false;
  });
  button.addEventListener("click", go);
  if (!form.elements.otp) form.addEventListener("submit", go);
  box.hidden = false;
}

if (window.PublicKeyCredential) {
  document.querySelectorAll("[data-passkey]").forEach(offer);
  // Only now, since Enter in such a field would have posted the form with no passkey.
  document.querySelectorAll("[data-with-passkeys]").forEach((part) => (part.hidden = false));
  document.querySelectorAll("[data-without-passkeys]").forEach((note) => (note.hidden = true));
}
