import { followCards, joinPresence } from './live.js';

const COLUMNS = ['todo', 'doing', 'done'];
const STEPS = { back: -1, forward: 1 };

const find = (selector) => document.querySelector(selector);
const form = find('#add');

/** Asks for a change, and says whether it was made. The page shows it when its event arrives. */
async function change(method, path, body) {
  let problem = '';
  try {
    const headers = { 'Content-Type': 'application/json' };
    const response = await fetch(path, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) {
      const { detail, errors } = await response.json();
      problem = errors?.[0].detail ?? detail;
    }
  } catch {
    problem = 'The server cannot be reached. Try again in a moment.';
  }
  find('#problem').textContent = problem;
  return !problem;
}

function createCard({ id, text, column }) {
  const item = find('#card').content.firstElementChild.cloneNode(true);
  item.id = id;
  item.querySelector('p').textContent = text; // never innerHTML: this is a user's text
  for (const button of item.querySelectorAll('button')) {
    button.ariaLabel = `${button.title}: ${text}`;
    if (button.value === 'remove') {
      button.onclick = () => change('DELETE', `api/cards/${id}`);
    } else {
      const target = COLUMNS[COLUMNS.indexOf(column) + STEPS[button.value]];
      button.disabled = target === undefined;
      button.onclick = () => change('PATCH', `api/cards/${id}`, { column: target });
    }
  }
  return item;
}

function showCards(cards) {
  const focused = document.activeElement.closest('.columns button');
  for (const column of COLUMNS) {
    const list = find(`#${column} ul`);
    const wanted = new Map(cards.filter((card) => card.column === column).map((card) => [card.id, card]));
    // A card that has not changed keeps its element, so a click or a selection in it is not lost.
    for (const item of list.querySelectorAll('li')) if (!wanted.has(item.id)) item.remove();
    for (const [index, card] of [...wanted.values()].entries()) {
      const item = list.children.namedItem(card.id) ?? createCard(card);
      if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
    }
  }
  if (focused && !focused.isConnected) {
    // The keyboard follows a card that has moved, and goes to the form when the card has gone.
    const item = document.getElementById(focused.closest('li').id);
    const button = item?.querySelector(`[value=${focused.value}]:enabled`) ?? item?.querySelector(':enabled');
    (button ?? form.querySelector('button')).focus();
  }
}

function showNames(names) {
  const items = names.map((name) => Object.assign(document.createElement('li'), { textContent: name }));
  const list = find('#visitors');
  const shown = [...list.children].map((item) => item.textContent);
  if (JSON.stringify(names) !== JSON.stringify(shown)) list.replaceChildren(...items);
}

followCards(showCards, (live) => {
  find('#status').textContent = live ? 'Live' : 'Reconnecting';
  find('#status').classList.toggle('live', live);
});

const nameInput = find('#name');
nameInput.value = sessionStorage.name ??= `Guest ${Math.floor(100 + Math.random() * 900)}`;
const rename = joinPresence(nameInput.value, showNames);
nameInput.oninput = () => rename((sessionStorage.name = nameInput.value));

form.onsubmit = async (event) => {
  event.preventDefault();
  const input = form.elements.text;
  const text = input.value;
  form.reset();
  // A card that was not added comes back, in front of whatever has been typed since.
  if (!(await change('POST', 'api/cards', { text }))) input.value = `${text} ${input.value}`.trim();
};
