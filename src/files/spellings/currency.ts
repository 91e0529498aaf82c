import { show } from "../../base/show.ts";
import { type Refusal, refuse } from "../../columns/codec.ts";

/** Cents are left out: 50¢ is not 50. */
const CURRENCY_SIGN =
  /^(?:(?![¢￠])\p{Sc}[A-Z]{0,2}|[A-Z]{1,3}\$|[A-Z]{2}[¥£]|kr\.?|zł|Kč|lei|лв\.?|руб\.?|S?Fr\.?|Rs\.?|Rp|円|元)$/u;
/** 5 M$ and 5 €K are not 5. */
const MULTIPLE = /^(?:[KMBGT]|MM|MN|BN|MIO|MRD)?\p{Sc}(?:[KMBGT]|MM|MN|BN)?$/u;

let currencyCodes: ReadonlySet<string> | undefined;

export function isCurrency(text: string): boolean {
  if (CURRENCY_SIGN.test(text)) return text.length === 1 || !MULTIPLE.test(text);
  currencyCodes ??= new Set(Intl.supportedValuesOf("currency"));
  return currencyCodes.has(text);
}

const CODE = /^[A-Z]{3}$/;

function signOfCode(currency: string, currencyDisplay: "symbol" | "narrowSymbol"): string | undefined {
  const parts = new Intl.NumberFormat("en", { style: "currency", currency, currencyDisplay }).formatToParts(
    1,
  );
  return parts.find(({ type }) => type === "currency")?.value;
}

/** The ways to write a currency: "USD" may also be "$" or "US$". */
function spellingsOf(currency: string): (string | undefined)[] {
  if (!CODE.test(currency)) return [currency];
  const sign = signOfCode(currency, "narrowSymbol");
  return [currency, sign, signOfCode(currency, "symbol"), currency.slice(0, 2) + sign];
}

function mayBeOne(a: string, b: string): boolean {
  const isNarrowForm = (sign: string, other: string): boolean => sign.length === 1 && other.endsWith(sign);
  return spellingsOf(a).includes(b) || spellingsOf(b).includes(a) || isNarrowForm(a, b) || isNarrowForm(b, a);
}

/** Keeps a column to one currency, since the amounts lose theirs. */
export class ColumnCurrency {
  /** Each spelling that has been met, with its refusal if it differs from an earlier one. */
  readonly #verdicts = new Map<string, Refusal | undefined>();
  readonly #accepted: string[] = [];

  /** A code with no sign of its own, such as KGS, which could as well be a unit. */
  get doubtfulCode(): string | undefined {
    return this.#accepted.find((each) => CODE.test(each) && signOfCode(each, "symbol") === each);
  }

  check(currency: string): Refusal | undefined {
    if (this.#verdicts.has(currency)) return this.#verdicts.get(currency);
    const other = this.#accepted.find((each) => !mayBeOne(each, currency));
    if (other === undefined) this.#accepted.push(currency);
    const verdict =
      other === undefined
        ? undefined
        : refuse(
            `an amount in ${show(other)}, as further up`,
            'the option currency: "ignore" reads the bare numbers',
          );
    this.#verdicts.set(currency, verdict);
    return verdict;
  }
}
