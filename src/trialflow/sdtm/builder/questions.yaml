# The choices that a person makes. Each option is [label, pros, cons].
race_other:
  question: How is a race that is not one of the standard terms recorded?
  options:
    other_supp: [OTHER with the text in SUPPDM, Keeps what the subject said and assumes nothing, More subjects fall under OTHER in tables]
    closest: [The closest standard term where there is one, Fewer subjects under OTHER, Assigns a race that the subject did not choose]
race_multiple:
  question: How is a subject with several races recorded?
  options:
    multiple_supp: [MULTIPLE with each race in SUPPDM, What SDTMIG describes and nothing is lost, Analyses by race need SUPPDM]
    other_supp: [OTHER with each race in SUPPDM, Uses only terms of the codelist, Mixes these subjects with those who chose other]
    closest: [The first race given with each race in SUPPDM, One standard term for each subject, The order on the form decides the race]
rfstdtc:
  question: Which date is RFSTDTC, from which every study day is counted?
  options:
    first_dose: [The first dose, The usual choice and day 1 is the first day of treatment, Subjects who were never dosed have no study days]
    randomization: [Randomization, Follows intention to treat, Day 1 may come before the first dose]
    consent: [Informed consent, Every enrolled subject has one, Study days no longer count from treatment]
    collected: [The column collected as RFSTDTC, Agrees with the source system, Is not checked against dosing]
age_reference:
  question: At which date is AGE derived from the birth date?
  options:
    reference_start: [RFSTDTC or else consent, Agrees with the study days, May be a year more than the age checked for eligibility]
    consent: [Consent or else RFSTDTC, The age at which eligibility was checked, May be a year less than the age on day 1]
partial_dates:
  question: What becomes of dates that lack a day or month?
  options:
    keep: [Keep them partial, What SDTMIG asks for and ADaM can still impute, They have no study day]
    first: [Impute the first day of the month or year, Every date gets a study day, Invents data in SDTM and can make an event look older than treatment]
    blank: [Leave them blank and list them, Only complete dates remain, Loses the known year and month]
actual_arm:
  question: Where does the actual arm come from?
  options:
    collected: [The column collected as the actual arm, Agrees with the source system, Is not checked against dosing]
    exposure: [The treatment and dose in EX, Shows subjects who got another arm's treatment, A subject whose dosing fits no single arm keeps the planned arm]
    planned: [The planned arm of each subject who was dosed, Simple and right for most subjects, Hides treatment errors from safety analyses]
    blank: [Leave it blank, Assumes nothing, Safety analyses have no arm]
milestones:
  question: Do the consent and randomization dates on other forms also become DS records?
  options:
    add: [Add them as protocol milestones, DS shows each subject's whole path, DS has records that its own form lacks]
    omit: [Keep DS to its own form, DS matches the disposition form, These milestones are not in DS]
date_order:
  question: In {place}, is 03/04 the third of April or the fourth of March? The column does not settle it.
  options:
    dmy: [Day first, Every date is read, Wrong dates if the month comes first]
    mdy: [Month first, Every date is read, Wrong dates if the day comes first]
    unknown: [Leave the doubtful dates blank and list them, No wrong date, These dates are missing until it is settled]
century:
  question: Which century do two-digit years belong to?
  options:
    recent: [The hundred years up to the study's last year, Right for anyone under 100, Wrong for an older birth date]
    blank: [Leave them blank and list them, No wrong date, These dates are missing]
decimal:
  question: In {place}, is the mark in a number such as 1,234 or 1.234 a decimal mark?
  options:
    point: [The point is decimal and the comma groups thousands, Every number is read, A thousand times wrong if it is the other way]
    comma: [The comma is decimal and the point groups thousands, Every number is read, A thousand times wrong if it is the other way]
    unknown: [Read the point as decimal and list the doubtful commas, No comma is guessed, Those numbers are missing]
codes:
  question: What becomes of the values in {place} that have no decode? Decodes in study.yaml settle it.
  options:
    blank: [Leave them blank and list them, No wrong term, The variable is missing in these records]
    keep: [Keep them as collected, Nothing is lost and the codelist may be extended, They are not standard terms]
    unknown: [Record them as unknown, The variable is filled with a standard term, Hides that something was collected]
    convention: ["Use the common coding: {convention}", Every record gets a term, Wrong terms if this study codes them otherwise]
units:
  question: No unit was collected for {place}. Which is it?
  options:
    by_value: ["Tell it from each value: {ranges}", Copes with sites that use different units, A mistyped value can be taken for the other unit]
    unit: ["{unit} throughout", One unit as on a printed form, Wrong for any site that used another unit]
    blank: [Leave the unit and the standard result blank, No wrong result, These results cannot be analysed]
safety:
  question: "{place} speaks of seriousness or death, but no variable was found for it. What becomes of it? Naming its variable in study.yaml settles it."
  options:
    supplemental: [Keep it as a supplemental qualifier, Nothing about safety is lost, It sets no seriousness or death flag]
    leave_out: [Leave it out, No non-standard variable, What it says about safety is in no dataset]
overlap:
  question: Most rows of {place} are also in {other}. Are both used?
  options:
    leave_out: ["Use only {other}", No record is doubled, Rows that are only in this table give no record]
    both: [Use both, No row is left out, The shared rows appear twice]
