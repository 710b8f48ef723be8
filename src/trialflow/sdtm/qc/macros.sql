-- 24-hour ISO time, or NULL. `t` holds the captured parts.
CREATE MACRO clock_of(t) AS CASE
    WHEN t.h = '' OR (t.m = '' AND t.half = '') OR t.m > '59' OR t.s > '59' THEN NULL
    WHEN t.half = '' AND t.h::INT > 23 THEN NULL
    WHEN t.half <> '' AND t.h::INT NOT BETWEEN 1 AND 12 THEN NULL
    ELSE concat_ws(':',
             lpad((CASE t.half WHEN '' THEN t.h::INT WHEN 'AM' THEN t.h::INT % 12 ELSE t.h::INT % 12 + 12 END)::TEXT, 2, '0'),
             nullif(t.m, ''), nullif(t.s, ''))
         || regexp_replace(t.fraction, '\.?0*$', '') || t.zone
END;

CREATE MACRO clock_parts(spelling) AS regexp_extract(
    spelling, '^(\d\d?)(?::(\d\d)(?::(\d\d)(\.\d+)?)?)? ?([AP]M)?(Z|[+-]\d\d:\d\d)?$',
    ['h', 'm', 's', 'fraction', 'half', 'zone']);

CREATE MACRO read_times(spellings) AS TABLE
SELECT collected, clock_of(parts) AS clock
FROM (
    SELECT collected, clock_parts(regexp_replace(upper(collected), '^(\d\d)(\d\d)$', '\1:\2')) AS parts
    FROM unnest(spellings) AS s(collected)
);

CREATE MACRO is_unknown(word) AS regexp_full_match(word, 'U[NKU]|UNKN?|UUU|NK|XXX?|\?\?\??');

-- 1 to 12, 0 when marked as unknown, else NULL.
CREATE MACRO month_of(word) AS CASE
    WHEN is_unknown(word) THEN 0
    WHEN regexp_full_match(word, '0?[1-9]|1[0-2]') THEN word::INT
    WHEN word = 'SEPT' THEN 9
    WHEN regexp_full_match(word, '[A-Z]+') THEN month(try_strptime(word, ['%b', '%B']))
END;

CREATE MACRO read_dates(spellings, day_order, partial_dates, latest_year) AS TABLE
WITH halves AS (
    SELECT collected,
           regexp_extract(upper(collected), '^(.*?\d)(?:T| +|:|, )(\d\d?:\d\d.*)$', ['day', 'clock']) AS half
    FROM unnest(spellings) AS s(collected)
), spaced AS (
    SELECT collected, half.clock <> '' AS has_clock, clock_parts(half.clock) AS clock,
           if(half.clock = '', upper(collected), half.day)
               .regexp_replace('^(\d{4})(\d\d)(\d\d)$', '\1 \2 \3')
               .regexp_replace('^(\d{4})---(\d\d)$', '\1 UN \2')
               .regexp_replace('(\d)(?:ST|ND|RD|TH)\b', '\1', 'g')
               .regexp_replace('^(UNK|UN|UK)(UNK|JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)(\d)', '\1 \2 \3') AS day
    FROM halves
), words AS (
    SELECT *, regexp_extract_all(day, '\d+|[A-Z?]+') AS w
    FROM spaced
    WHERE regexp_full_match(day, '[0-9A-Z?][0-9A-Z?,./ -]*')
), arranged AS (
    SELECT *, CASE
        WHEN len(w) > 3 THEN NULL
        WHEN regexp_full_match(w[1], '\d{4}') THEN [w[1], coalesce(w[2], 'UN'), coalesce(w[3], 'UN')]
        WHEN len(w) = 2 AND length(w[2]) = 4 THEN [w[2], w[1], 'UN']
        WHEN len(w) < 3 THEN NULL
        WHEN w[2] >= 'A' AND NOT is_unknown(w[2]) THEN [w[3], w[2], w[1]]
        WHEN w[1] >= 'A' AND NOT is_unknown(w[1]) THEN [w[3], w[1], w[2]]
        WHEN day_order = 'mdy' THEN [w[3], w[1], w[2]]
        WHEN day_order = 'dmy' OR month_of(w[1]) IS NULL OR month_of(w[1]) = month_of(w[2]) THEN [w[3], w[2], w[1]]
        WHEN month_of(w[2]) IS NULL THEN [w[3], w[1], w[2]]
    END AS ymd
    FROM words
), numbered AS (
    SELECT collected, has_clock, clock_of(clock) AS clock, month_of(ymd[2]) AS m,
           CASE WHEN regexp_full_match(ymd[1], '\d{4}') THEN ymd[1]::INT
                WHEN regexp_full_match(ymd[1], '\d\d')
                THEN latest_year // 100 * 100 + ymd[1]::INT - if(ymd[1]::INT > latest_year % 100, 100, 0) END AS y,
           CASE WHEN is_unknown(ymd[3]) THEN 0
                WHEN regexp_full_match(ymd[3], '\d\d?') THEN nullif(ymd[3]::INT, 0) END AS d
    FROM arranged
)
SELECT collected, CASE
    WHEN m > 0 AND d > 0
    THEN try_cast(printf('%d-%02d-%02d', y, m, d) AS DATE)::TEXT || if(has_clock, 'T' || clock, '')
    WHEN has_clock OR partial_dates = 'blank' THEN NULL
    WHEN partial_dates = 'first' THEN printf('%d-%02d-01', y, greatest(m, 1))
    WHEN m > 0 THEN printf('%d-%02d', y, m)
    WHEN d > 0 THEN printf('%d---%02d', y, d)
    ELSE y::TEXT
END AS iso
FROM numbered
WHERE y BETWEEN 1800 AND 2199 AND m IS NOT NULL AND d <= 31;

CREATE MACRO read_numbers(spellings, decimal_mark, is_result) AS TABLE
WITH bare AS (
    SELECT collected, replace(if(is_result, regexp_replace(collected, '^([<>]=?|≤|≥) *', ''), collected), '−', '-') AS n
    FROM unnest(spellings) AS s(collected)
)
SELECT collected, CASE
    WHEN regexp_full_match(n, '[+-]?[1-9]\d{0,2},\d{3}')
    THEN CASE decimal_mark WHEN 'point' THEN replace(n, ',', '') WHEN 'comma' THEN replace(n, ',', '.') END
    WHEN regexp_full_match(n, '[+-]?[1-9]\d{0,2}\.\d{3}') THEN if(decimal_mark = 'comma', replace(n, '.', ''), n)
    WHEN regexp_full_match(n, '[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d\d?)?') THEN replace(n, ',', '.')
    WHEN regexp_full_match(n, '[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?') THEN replace(n, ',', '')
    WHEN regexp_full_match(n, '[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?') THEN translate(n, ',.', '.')
    WHEN regexp_full_match(n, '[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?') THEN translate(n, ', ', '.')
END::DOUBLE AS value
FROM bare;

CREATE MACRO as_text(x) AS CASE
    WHEN x = 0 THEN '0'
    WHEN abs(x) < 0.0001 THEN regexp_replace(printf('%.15f', x), '\.?0+$', '')
    ELSE printf('%.15g', x)
END;

CREATE MACRO whole_day(iso) AS
    CASE WHEN regexp_matches(iso, '^\d{4}-\d\d-\d\d') THEN try_cast(left(iso, 10) AS DATE) END;

CREATE MACRO study_day(iso, reference) AS
    date_diff('day', whole_day(reference), whole_day(iso)) + if(whole_day(iso) >= whole_day(reference), 1, 0);

-- The MM-DD of a date that may be partial, with `filler` (01-01 or 12-31) supplying what is missing.
CREATE MACRO month_day(iso, filler) AS CASE
    WHEN regexp_matches(iso, '^\d{4}-\d\d-\d\d') THEN iso[6:10]
    WHEN regexp_matches(iso, '^\d{4}-\d\d') THEN iso[6:7] || filler[3:5]
    ELSE filler
END;

CREATE MACRO years_between(birth, birth_filler, reference, reference_filler) AS
    try_cast(regexp_extract(reference, '^\d{4}') AS INT) - try_cast(regexp_extract(birth, '^\d{4}') AS INT)
    - if(month_day(reference, reference_filler) < month_day(birth, birth_filler), 1, 0);

CREATE MACRO age_in_years(birth, reference) AS CASE
    WHEN years_between(birth, '12-31', reference, '01-01') < 0 THEN NULL
    WHEN years_between(birth, '12-31', reference, '01-01') = years_between(birth, '01-01', reference, '12-31')
    THEN years_between(birth, '12-31', reference, '01-01')
END;

-- In decimal arithmetic, where halves are exact.
CREATE MACRO rounded(x, places) AS CASE
    WHEN places IS NULL OR abs(x) >= 1e15 THEN x
    ELSE sign(x) * ((abs(replace(printf('%.9f', x), '.', '')::HUGEINT) + (5 * 10 ** (8 - places))::HUGEINT)
                    // (10 ** (9 - places))::HUGEINT) / 10 ** places
END;

CREATE MACRO range_indicator(result, low, high, sign) AS CASE
    WHEN result IS NULL THEN NULL
    WHEN sign IS NULL THEN CASE
        WHEN result < low THEN 'LOW' WHEN result > high THEN 'HIGH' WHEN coalesce(low, high) IS NOT NULL THEN 'NORMAL' END
    WHEN sign IN ('<', '<=', '≤') THEN CASE
        WHEN if(sign = '<', result <= low, result < low) THEN 'LOW'
        WHEN result <= high AND coalesce(low, 0) <= 0 THEN 'NORMAL' END
    WHEN sign IN ('>', '>=', '≥') THEN CASE
        WHEN if(sign = '>', result >= high, result > high) THEN 'HIGH'
        WHEN result >= low AND high IS NULL THEN 'NORMAL' END
END;

CREATE MACRO not_after(iso, reference) AS CASE
    WHEN whole_day(iso) = whole_day(reference) AND length(iso) >= 16 AND length(reference) >= 16
    THEN iso[12:16] <= reference[12:16]
    ELSE whole_day(iso) <= whole_day(reference)
END;

CREATE MACRO first_group(source, pattern) AS nullif(trim(regexp_extract(source, pattern, 1), ' '), '');
