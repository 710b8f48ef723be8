"""The study's events, conditions and medicines. The coded terms are invented and follow no dictionary."""

import pandas as pd

_DIGESTIVE = "Digestive system disorders"
_INFECTION = "Infectious diseases"
_METABOLIC = "Metabolic disorders"
_NERVOUS = "Neurological disorders"
_MUSCLE = "Muscle and joint disorders"
_HEART = "Heart and circulation disorders"

HYPOGLYCAEMIA = "Low blood glucose"
FATAL_EVENT = "Acute heart infarction"
WITHDRAWAL_EVENT = "Persistent vomiting"

# `risk` is the chance of the event in 26 weeks of placebo, and `dose_risk` what 100 mg adds to it.
ADVERSE_EVENTS = pd.DataFrame(
    [
        ("Nausea", "Feeling sick", "Nausea", _DIGESTIVE, 0.10, 0.20, 0.0),
        ("Diarrhoea", "Loose stools", "Diarrhoea", _DIGESTIVE, 0.12, 0.12, 0.01),
        ("Constipation", "constipated", "Constipation", _DIGESTIVE, 0.08, 0.03, 0.0),
        ("Hypoglycaemia", "Low blood sugar, shaky", HYPOGLYCAEMIA, _METABOLIC, 0.05, 0.15, 0.04),
        ("Loss of appetite", "Not hungry", "Reduced appetite", _METABOLIC, 0.04, 0.08, 0.0),
        ("Headache", "headache, frontal", "Headache", _NERVOUS, 0.25, 0.0, 0.0),
        ("Dizziness", "Light-headed on standing", "Dizziness", _NERVOUS, 0.12, 0.03, 0.0),
        ("Common cold", "Runny nose and sore throat", "Common cold", _INFECTION, 0.30, 0.0, 0.0),
        ("Urinary tract infection", "UTI", "Urinary infection", _INFECTION, 0.12, 0.0, 0.05),
        ("Pneumonia", "Chest infection", "Lung infection", _INFECTION, 0.04, 0.0, 0.6),
        ("Back pain", "Low back ache", "Back pain", _MUSCLE, 0.15, 0.0, 0.0),
        ("Knee pain", "Painful left knee", "Joint pain", _MUSCLE, 0.12, 0.0, 0.0),
        ("Rash", "Itchy rash on forearms", "Skin rash", "Skin disorders", 0.06, 0.03, 0.0),
        ("Fatigue", "Tiredness", "Fatigue", "General symptoms", 0.15, 0.0, 0.0),
        ("Persistent vomiting", "Vomiting after doses", WITHDRAWAL_EVENT, _DIGESTIVE, 0.0, 0.0, 0.0),
        ("Myocardial infarction", "Heart attack", FATAL_EVENT, _HEART, 0.0, 0.0, 1.0),
    ],
    columns=["term", "other_wording", "coded_term", "body_system", "risk", "dose_risk", "serious_share"],
)

CONDITIONS = pd.DataFrame(
    [
        ("Type 2 diabetes mellitus", "Type 2 diabetes", _METABOLIC, 1.0, 1.0),
        ("Hypertension", "High blood pressure", _HEART, 0.6, 1.0),
        ("High cholesterol", "Raised blood lipids", _METABOLIC, 0.5, 1.0),
        ("Hypothyroidism", "Underactive thyroid", "Hormone disorders", 0.1, 1.0),
        ("Reflux (GERD)", "Acid reflux", _DIGESTIVE, 0.15, 1.0),
        ("Osteoarthritis, knees", "Degenerative joint disease", _MUSCLE, 0.2, 1.0),
        ("Ménière's disease", "Inner ear disorder", "Ear disorders", 0.04, 0.5),
        ("Appendectomy", "Appendix removal", "Operations", 0.1, 0.0),
    ],
    columns=["term", "coded_term", "body_system", "prevalence", "ongoing_share"],
)

# `treats` is the coded term of a condition or of an adverse event.
MEDICINES = pd.DataFrame(
    [
        ("Type 2 diabetes", "Metformin", "METFORMIN", 1000, "mg", "BID", "ORAL"),
        ("High blood pressure", "Lisinopril", "LISINOPRIL", 10, "mg", "QD", "ORAL"),
        ("Raised blood lipids", "Atorvastatin calcium", "ATORVASTATIN", 20, "mg", "QD", "ORAL"),
        ("Underactive thyroid", "L-thyroxine", "LEVOTHYROXINE", 75, "ug", "QD", "ORAL"),
        ("Acid reflux", "Omeprazole", "OMEPRAZOLE", 20, "mg", "QD", "ORAL"),
        ("Headache", "Acetaminophen", "PARACETAMOL", 500, "mg", "PRN", "ORAL"),
        ("Back pain", "Ibuprofen", "IBUPROFEN", 400, "mg", "TID", "ORAL"),
        ("Urinary infection", "Nitrofurantoin", "NITROFURANTOIN", 100, "mg", "BID", "ORAL"),
        ("Lung infection", "Ceftriaxone", "CEFTRIAXONE", 1, "g", "QD", "INTRAVENOUS"),
    ],
    columns=["treats", "medicine", "coded_medicine", "dose", "unit", "frequency", "route"],
)
