import { isUtf8 } from 'node:buffer';

const C_COMMENT = /\\\S+|"[^"\n]*"|(\/\/.*|\/\*[\s\S]*?(?:\*\/|$))/g;
const HASH_COMMENT = /"[^"\n]*"|((?<!\S)#.*)/g;
const COMMENTS: [extension: RegExp, comment: RegExp][] = [
  [/^(s?vh?|vg|h|inc|lib|stil|spf|spef|hex|mem)$/, C_COMMENT],
  [/^(bench|blif)$/, /(#.*)/g],
  [/^(csv|tsv)$/, /^(#.*)/gm],
  [/^(sp|spi|spice|cdl|cir|test|pat)$/, /(^[ \t]*\*.*|[ \t]\$[ \t].*)/gm],
];
/** A micro sign in a unit and a no-break space in a number are Windows-1252 beyond doubt. */
const HARMLESS = /(?<![A-Za-z\x80-\xff])\xb5(?=[AmsW]\b)|(?<![\x80-\xff])\xa0/g;

const blank = (text: string) => ' '.repeat(text.length);

/**
 * Decodes bytes that are not valid UTF-8. Stray bytes in comments leave the rest UTF-8. Otherwise the code page is a
 * guess, Windows-1252, and `guessedAt` is the offset of the first character that depends on it.
 */
export function decodeLegacy(bytes: Uint8Array, extension: string): { text: string; guessedAt?: number } {
  const comments = COMMENTS.find(([known]) => known.test(extension))?.[1] ?? HASH_COMMENT;
  const content = Buffer.from(bytes)
    .toString('latin1')
    .replace(comments, (whole, comment) => (comment ? blank(whole) : whole));
  if (isUtf8(Buffer.from(content, 'latin1'))) return { text: new TextDecoder().decode(bytes) };
  const mark = content.startsWith('\xef\xbb\xbf') ? 3 : 0;
  const text = new TextDecoder('windows-1252').decode(bytes.subarray(mark));
  const guessedAt = content
    .slice(mark)
    .replace(HARMLESS, blank)
    .search(/[\x80-\xff]/);
  return guessedAt < 0 ? { text } : { text, guessedAt };
}
