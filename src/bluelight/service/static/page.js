// What the views share: asking the service, and small parts of the page. Text is never set as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function card(colour, title, figure, ...lines) {
  const made = element("div", element("h2", title), element("strong", figure), ...lines.map((line) => element("p", line)));
  made.className = "card";
  made.style.borderLeftColor = colour;
  return made;
}

export function showLegend(id, entries) {
  const items = entries.map(([colour, text]) => {
    const swatch = element("i");
    swatch.style.background = colour;
    return element("li", swatch, text);
  });
  byId(id).replaceChildren(...items);
}

export function pin(position, letter) {
  const icon = L.divIcon({ className: "pin", html: element("span", letter), iconSize: [26, 26] });
  return L.marker(position, { icon, draggable: true });
}

export function place(marker) {
  const { lat, lng } = marker.getLatLng();
  return { lat, lon: lng };
}

// The address that the page was opened by may hold a password, and `fetch` refuses such an address.
const base = location.origin + location.pathname;
let firstVersion;

export async function ask(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(new URL(path, base), body ? post : {}).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (!reply.ok) throw new Error((await reply.json()).message);
  const version = reply.headers.get("X-Model-Version");
  firstVersion ??= version;
  if (version !== firstVersion) throw new Error("Another model has taken over. Load this page again to see it.");
  return reply;
}

export function showProblem(error) {
  byId("problem").hidden = !error;
  byId("problem").textContent = error?.message ?? "";
}

// Runs `work` one at a time. Calls that come meanwhile, as from a slider, make just one more run.
export function oneAtATime(work) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    document.body.classList.add("busy");
    while (again) {
      again = false;
      await work().then(() => showProblem(), showProblem);
    }
    running = false;
    document.body.classList.remove("busy");
  };
}
