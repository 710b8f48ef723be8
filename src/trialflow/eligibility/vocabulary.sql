-- The same for names that differ in case, punctuation, word order, plural, British spelling or a SNOMED tag.
CREATE MACRO spelled(name) AS
    regexp_replace(
        regexp_replace(
            replace(lower(name), 'tumour', 'tumor'),
            '[''’]s\b|\((s|disorder|finding|procedure|situation|observable entity)\)', '', 'g'),
        '[ao]e(\w)', 'e\1', 'g');
CREATE MACRO words(name) AS
    list_filter(
        regexp_extract_all(regexp_replace(spelled(name), '(\w\w[^siu\W])s\b', '\1', 'g'), '[\pL\d]+|[+]'),
        lambda word: word NOT IN ('of', 'the'));
CREATE MACRO fold(name) AS array_to_string(list_sort(words(name)), ' ');
CREATE MACRO longest_word(name) AS
    left(list_reduce(words(name) || [''], lambda a, b: CASE WHEN length(b) > length(a) THEN b ELSE a END), 5);
CREATE MACRO likeness(a, b) AS
    greatest(
        1 - levenshtein(a, b) / greatest(length(a), length(b)),
        CASE WHEN list_has_all(split(a, ' '), split(b, ' ')) THEN 0.7 + 0.2 * length(b) / length(a) ELSE 0 END);

-- An extract that marks no concept as standard is taken to hold only standard ones.
CREATE TEMP TABLE standard AS
FROM concept
WHERE domain_id IN ('Condition', 'Drug', 'Procedure', 'Measurement', 'Observation', 'Device')
    AND (standard_concept IN ('S', 'C') OR NOT EXISTS (FROM concept WHERE standard_concept = 'S'));

CREATE TEMP TABLE leads_to AS
SELECT concept_id AS source, concept_id AS target FROM standard
UNION
SELECT concept_id_1, concept_id_2 FROM concept_relationship
WHERE relationship_id = 'Maps to' AND coalesce(invalid_reason, '') = '';

CREATE TABLE names AS
WITH given AS (
    SELECT concept_id, concept_name AS name, 'exact' AS how FROM concept
    UNION ALL
    SELECT concept_id, concept_synonym_name, 'synonym' FROM concept_synonym
    UNION ALL
    -- A LOINC name without its property and method, for blood or no specimen: "Creatinine [Mass/volume] in Serum".
    SELECT concept_id, regexp_replace(concept_name, ' (\([A-Z]+\)|\[|(in|of) (Serum|Plasma|Blood)).*', ''), 'component'
    FROM concept
    WHERE domain_id = 'Measurement' AND regexp_full_match(
        concept_name,
        '[^\[]+?( \[[^\]]+\])?( (in|of) (Serum|Plasma|Blood)((, | or )(Serum|Plasma|Blood))*( by [^\[]+)?)?')
        AND NOT regexp_matches(concept_name, '--|\[(Presence|Percentile|Entitic|Interpretation)')
)
SELECT DISTINCT fold(name) AS key, standard.concept_id, standard.concept_name, standard.domain_id,
    standard.vocabulary_id, how, named.vocabulary_id AS found_in
FROM given
JOIN concept AS named USING (concept_id)
JOIN leads_to ON source = given.concept_id
JOIN standard ON standard.concept_id = target
ORDER BY key;

CREATE TABLE parents AS
SELECT ancestor_concept_id AS parent, descendant_concept_id AS child FROM concept_ancestor
UNION ALL
SELECT concept_id_2, concept_id_1 FROM concept_relationship
WHERE relationship_id = 'Is a' AND coalesce(invalid_reason, '') = '' AND NOT EXISTS (FROM concept_ancestor)
ORDER BY parent;

DELETE FROM concept_ancestor WHERE rowid > 0;
DROP TABLE concept_synonym;
DROP TABLE concept_relationship;
