// What outlasts a visit. Storage may be switched off, or full; then it lasts as long as the page.

function store(area) {
  const atHand = new Map();
  return {
    get(key) {
      try {
        return atHand.get(key) ?? JSON.parse(window[area].getItem(`toyc ${key}`));
      } catch {
        return null;
      }
    },
    set(key, value) {
      try {
        window[area].setItem(`toyc ${key}`, JSON.stringify(value));
        atHand.delete(key);
      } catch {
        atHand.set(key, value);
      }
    },
  };
}

export const kept = store("localStorage");
export const keptInTab = store("sessionStorage");
