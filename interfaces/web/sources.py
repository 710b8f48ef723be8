"""The tables that the dashboard queries. Each covers every study, and has its columns even where no run made it."""

from trialflow.privacy.variables import DATASETS_SHOWING_ARM, SHOWS_ARM

ON_TRACK, AT_RISK = 0.9, 0.7
TYPES = {"#": "DOUBLE", "+": "BIGINT", "@": "TIMESTAMP", "?": "BOOLEAN", "": "VARCHAR"}

_SCORES = "#dqi band consensus #issue_score risk +subjects +clean_subjects #open_queries #sae_pending_count reason"

# By file. A column is text unless one of the marks in TYPES stands before it.
FILES = {
    "quality/studies": f"{_SCORES} +sites health #previous_dqi @as_of #coverage action",
    "quality/sites": f"site {_SCORES} country region main_issue #enrolled #missing_visit_count #missing_pages_count",
    "quality/subjects": "site subject #issue_score risk subject_status ?clean blockers #open_queries",
    "quality/dimensions": "site dimension #score #weight",
    "quality/signals": "site agent dimension #weight status level #confidence reason actions",
    "quality/evidence": "site agent feature #value level #threshold source",
    "quality/guardian": "@time run kind severity message",
    "quality/trends": "site run @time @as_of #dqi #issue_score",
    "monitoring/sites": "site name country #latitude #longitude #target +screened +enrolled #expected",
    "monitoring/site_risk": "site level #score #coverage +red_kris +amber_kris +signals trend #data_quality #enrolment "
    "#compliance #safety_reporting #monitoring_findings",
    "monitoring/plan": "site plan #on_site +central_review_days #source_verification focus",
    "monitoring/risk_history": "site #score level run",
    "monitoring/enrolment": "site @date +enrolled +cumulative",
    "monitoring/kri": "kri site label type per #numerator #denominator #metric #others status sentence",
    "monitoring/kri_funnels": "kri +level #denominator #limit",
    "monitoring/qtl": "qtl label #numerator #denominator #metric #action_level #limit status sentence",
    "monitoring/signals": "site detector ?flagged status severity #adjusted_p sentence action",
    "monitoring/signal_points": "site detector of ?here #value ?percent",
    "monitoring/anomalies": "site subject domain test visit detector check @date #sequence #value unit #expected_low "
    "#expected_high severity sentence action",
    "monitoring/deviations": "site subject @date visit category description ?major source +page quote",
    "monitoring/rates": "rate label site #events #subjects #prior_a #prior_b #threshold #mean #low #high #probability "
    "#predictive decision",
    "validation/findings": "rule severity dataset +row usubjid variable value message remedy waiver",
    "sdtm/dm": "USUBJID SUBJID SITEID COUNTRY #AGE AGEU SEX ARM ACTARM RFICDTC RFSTDTC RFENDTC DTHDTC",
    "sdtm/ds": "USUBJID #DSSEQ DSDECOD DSTERM DSCAT DSSTDTC",
    "sdtm/sv": "USUBJID VISIT SVOCCUR SVSTDTC",
    "sdtm/ex": "USUBJID #EXSEQ EXTRT #EXDOSE EXDOSU EXSTDTC EXENDTC",
    "sdtm/ae": "USUBJID #AESEQ AETERM AEDECOD AESEV AESER AEREL AEOUT AESTDTC AEENDTC",
    "sdtm/cm": "USUBJID #CMSEQ CMTRT CMINDC CMSTDTC CMENDTC",
    "sdtm/mh": "USUBJID #MHSEQ MHTERM",
    "sdtm/lb": "USUBJID #LBSEQ LBTESTCD LBTEST #LBORRES LBORRESU #LBORNRLO #LBORNRHI #LBSTRESN LBSTRESU #LBSTNRLO "
    "#LBSTNRHI VISIT LBDTC #LBDY",
}


def _standard_or_reported(standard: str, reported: str) -> str:
    return f"CASE WHEN LBSTRESN IS NULL AND LBORRES IS NOT NULL THEN {reported} ELSE {standard} END"


# Each names the tables that it reads in braces.
DERIVED = {
    "studies": """
        SELECT study, q.* EXCLUDE (study, sites, subjects), coalesce(s.sites, 0) AS sites,
            coalesce(p.subjects, 0) AS subjects, s.enrolled, s.target, s.high_risk_sites
        FROM known_studies LEFT JOIN {quality/studies} q USING (study)
        LEFT JOIN (
            SELECT study, count(*) AS sites, sum(enrolled) AS enrolled,
                CASE WHEN count(target) = count(*) THEN sum(target) END AS target,
                count(*) FILTER (risk = 'HIGH' OR issue_risk = 'High') AS high_risk_sites
            FROM {sites} GROUP BY study
        ) s USING (study)
        LEFT JOIN (SELECT study, count(*) AS subjects FROM {patients} GROUP BY study) p USING (study)
    """,
    "sites": f"""
        SELECT *, CASE WHEN enrolled = 0 THEN 'not started' WHEN progress IS NULL THEN 'no target'
            WHEN progress >= {ON_TRACK} THEN 'on track' WHEN progress >= {AT_RISK} THEN 'at risk' ELSE 'behind'
            END AS enrolment_status
        FROM (
            SELECT study, site, m.name, coalesce(m.country, q.country, d.country) AS country, q.region, m.latitude,
                m.longitude, coalesce(p.subjects, m.screened, 0) AS subjects,
                coalesce(m.enrolled, q.enrolled::BIGINT) AS enrolled, m.target, m.expected,
                round(m.enrolled / nullif(m.expected, 0), 9) AS progress, r.level AS risk, r.score AS risk_score,
                r.* EXCLUDE (study, site, level, score), plan.* EXCLUDE (study, site), q.dqi, q.band, q.consensus,
                q.issue_score, q.risk AS issue_risk, q.main_issue, q.open_queries, q.sae_pending_count,
                q.missing_visit_count, q.missing_pages_count, q.clean_subjects
            FROM {{monitoring/sites}} m FULL JOIN {{quality/sites}} q USING (study, site)
            FULL JOIN (SELECT study, site, count(*) AS subjects FROM {{patients}} GROUP BY ALL) p USING (study, site)
            LEFT JOIN (SELECT study, SITEID AS site, min(COUNTRY) AS country FROM {{sdtm/dm}} GROUP BY ALL) d
                USING (study, site)
            LEFT JOIN {{monitoring/site_risk}} r USING (study, site)
            LEFT JOIN {{monitoring/plan}} plan USING (study, site)
            WHERE site IS NOT NULL
        )
    """,
    "enrolled": """
        SELECT study, SITEID AS site, USUBJID AS subject, SUBJID AS number, AGE AS age, AGEU AS age_unit, SEX AS sex,
            RFSTDTC AS started, RFENDTC AS ended
        FROM {sdtm/dm} WHERE USUBJID IS NOT NULL QUALIFY row_number() OVER (PARTITION BY study, USUBJID) = 1
    """,
    # Operational reports know a subject by USUBJID, or by the number within its site.
    # No flag counts as 0 only for a subject whom the monitoring has seen.
    "patients": """
        WITH reported AS (
            SELECT q.* REPLACE (coalesce(whole.subject, short.subject, q.subject) AS subject), q.subject AS reported_as
            FROM {quality/subjects} q LEFT JOIN {enrolled} whole USING (study, subject)
            LEFT JOIN {enrolled} short ON (short.study, short.site, short.number) = (q.study, q.site, q.subject)
        ), flags AS (
            SELECT study, subject, min(site) AS site, count(*) FILTER (anomaly) AS anomalies,
                count(*) FILTER (NOT anomaly) AS deviations
            FROM (SELECT study, site, subject, true AS anomaly FROM {monitoring/anomalies}
                UNION ALL SELECT study, site, subject, false FROM {monitoring/deviations})
            WHERE subject IS NOT NULL GROUP BY ALL
        )
        SELECT study, coalesce(d.site, q.site, f.site) AS site, subject, d.* EXCLUDE (study, site, subject),
            q.reported_as, q.subject_status AS status, q.issue_score, q.risk, q.clean, q.blockers, q.open_queries,
            coalesce(f.anomalies, if(monitored AND d.subject IS NOT NULL, 0, NULL)) AS anomalies,
            coalesce(f.deviations, if(monitored AND d.subject IS NOT NULL, 0, NULL)) AS deviations
        FROM {enrolled} d FULL JOIN reported q USING (study, subject) FULL JOIN flags f USING (study, subject)
        LEFT JOIN (SELECT DISTINCT study, true AS monitored FROM {monitoring/sites}) USING (study)
        ORDER BY study, site
    """,
    "labs": f"""
        SELECT *, CASE WHEN value > high THEN 'high' WHEN value < low THEN 'low'
            WHEN value IS NOT NULL AND coalesce(low, high) IS NOT NULL THEN 'normal' END AS flag
        FROM (
            SELECT lb.study, site, USUBJID AS subject, LBSEQ AS sequence, coalesce(LBTESTCD, LBTEST) AS test,
                coalesce(LBTEST, LBTESTCD) AS name, coalesce(LBSTRESN, LBORRES) AS value,
                coalesce({_standard_or_reported("LBSTRESU", "LBORRESU")}, '') AS unit,
                {_standard_or_reported("LBSTNRLO", "LBORNRLO")} AS low,
                {_standard_or_reported("LBSTNRHI", "LBORNRHI")} AS high, VISIT AS visit, LBDTC AS date, LBDY AS day
            FROM {{sdtm/lb}} lb LEFT JOIN {{enrolled}} d ON (d.study, d.subject) = (lb.study, USUBJID)
        ) ORDER BY study, site, subject
    """,
    # A value that shows the arm is left out for everyone. Someone who is unblinded finds it in the trace.
    "findings": f"""
        SELECT f.* EXCLUDE (usubjid) REPLACE (
            CASE WHEN regexp_matches(coalesce(variable, ''), '\\b({"|".join(SHOWS_ARM)})\\b')
                OR replace(dataset, 'SUPP', '') IN {DATASETS_SHOWING_ARM} THEN NULL ELSE value END AS value
        ), usubjid AS subject, site
        FROM {{validation/findings}} f LEFT JOIN {{enrolled}} d ON (d.study, d.subject) = (f.study, usubjid)
    """,
    "agents": """
        SELECT study, agent, any_value(dimension) AS dimension, any_value(weight) AS weight,
            any_value(level) FILTER (site IS NULL) AS level, any_value(status) FILTER (site IS NULL) AS status,
            any_value(confidence) FILTER (site IS NULL) AS confidence,
            any_value(reason) FILTER (site IS NULL) AS reason,
            any_value(actions) FILTER (site IS NULL) AS actions,
            count(site) FILTER (level IN ('HIGH', 'CRITICAL')) AS sites_high,
            count(site) FILTER (level IS NULL) AS sites_abstained
        FROM {quality/signals} GROUP BY ALL
    """,
    "kris": """
        SELECT study, kri, any_value(label) AS label, count(*) FILTER (status = 'red') AS red,
            count(*) FILTER (status = 'amber') AS amber, count(*) FILTER (status = 'green') AS green,
            count(*) FILTER (status = 'not assessed') AS not_assessed
        FROM {monitoring/kri} GROUP BY ALL
    """,
    "flags": """
        SELECT study, site, 'signal' AS kind, detector AS name, severity AS level, sentence, action
        FROM {monitoring/signals} WHERE flagged
        UNION ALL SELECT study, site, 'KRI', kri, status, sentence, NULL FROM {monitoring/kri}
        WHERE status IN ('red', 'amber')
    """,
}
