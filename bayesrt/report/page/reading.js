// The values of one day in words, for the pointer and for the keyboard alike.

import { data, valuesOn } from "./data.js";
import { amount, fixed, forecastAmount, withRange } from "./formats.js";

function valueWords(text, isWeekly) {
  const { name, unit, isCounts, isRate } = data.measure;
  const when = isWeekly ? " in the week to this day" : "";
  return isCounts ? `${text} ${name}${when}` : `${`${name} ${text} ${unit}`.trim()}${isRate ? when : ""}`;
}

// A phrase for each value that the region has on this very day.
export function readingOn(region, day) {
  const { rt, rtAhead, report, ahead } = valuesOn(region, day);
  const phrases = [];
  if (rt) {
    const estimate = `${withRange(rt, fixed)}${rt.provisional ? ", provisional" : ""}`;
    phrases.push(`reproduction number ${rt.estimable ? estimate : "not estimable"}`);
  }
  if (rtAhead && rtAhead.median !== null)
    phrases.push(`forecast reproduction number ${withRange(rtAhead, fixed)}`);
  if (report) {
    const isWeekly = report.covers === 7 && region.reports.spacing === 7;
    phrases.push(`${valueWords(amount(report.value), isWeekly)}${report.aside ? ", set aside" : ""}`);
  }
  if (ahead) {
    phrases.push(`forecast ${valueWords(withRange(ahead, forecastAmount), region.forecast.weekly)}`);
  }
  return phrases;
}
