const handOver = document.getElementById("hand-over");
const form = handOver.querySelector("form");

if (handOver.dataset.opener && window.opener) {
  const message = JSON.parse(handOver.dataset.message);
  // The event's origin already says who answers.
  delete message.iss;
  window.opener.postMessage(message, handOver.dataset.opener);
  window.close();
} else if (form) {
  // A press while a slow app loads would give it the code twice, which revokes its tokens.
  const button = form.querySelector("button");
  button.disabled = true;
  setTimeout(() => (button.disabled = false), 20000);
  form.submit();
} else {
  location.replace(handOver.querySelector("a").href);
}
