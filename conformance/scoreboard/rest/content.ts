export const BASE = '/conformance/rest';

export const FLAGS = { rest: `${BASE}/harbour`, 'rest-fixtures': BASE };

export const HARBOUR = { name: 'Tromsø', berths: 12 };
