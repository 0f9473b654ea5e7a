// What outlasts a visit. Storage may be switched off, or full; then it lasts as long as the page.

function inArea(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

function store(area) {
  const atHand = new Map();
  return {
    get(key) {
      return atHand.get(key) ?? inArea(() => JSON.parse(window[area].getItem(`toyc ${key}`)));
    },
    set(key, value) {
      try {
        window[area].setItem(`toyc ${key}`, JSON.stringify(value));
        atHand.delete(key);
      } catch {
        atHand.set(key, value);
      }
    },
    remove(key) {
      atHand.delete(key);
      inArea(() => window[area].removeItem(`toyc ${key}`));
    },
    keys(prefix) {
      const stored = (inArea(() => Object.keys(window[area])) ?? []).filter((key) => key.startsWith("toyc ")).map((key) => key.slice(5));
      return [...new Set([...stored, ...atHand.keys()])].filter((key) => key.startsWith(prefix));
    },
  };
}

export const kept = store("localStorage");
export const keptInTab = store("sessionStorage");
