const handOver = document.getElementById("hand-over");
const form = handOver.querySelector("form");

if (handOver.dataset.opener && window.opener) {
  const message = JSON.parse(handOver.dataset.message);
  // The event's origin already says who answers.
  delete message.iss;
  window.opener.postMessage(message, handOver.dataset.opener);
  window.close();
} else if (form) {
  form.submit();
} else {
  location.replace(handOver.querySelector("a").href);
}
