# The words by which an activity of a schedule is known to belong to an SDTM domain.
AE: 'adverse|\bS?AEs?\b|toxicity assessment'
CE: 'hypoglyc(a)?emi[ac] (episode|event)|reactogenicity|clinical event'
CM: 'concomitant (med|therap|treat|drug|non)|con ?meds?|prior (\w+ )?(medication|treatment|therap)|medication history'
DA: 'accountab|dispens|(drug|product|medication|treatment|intervention) (compliance|return)'
DM: 'demograph'
DS: 'informed consent|\bassent\b|randomi[sz](ation|ed)\b|^enrol(l)?ment|disposition'
EG: '\bECGs?\b|\bEKGs?\b|electrocardio|holter'
EX: '(drug|treatment|intervention|product|vaccine|dose|\bIMP?) administration|^administer|administration$|^dosing|^vaccination$'
FT: 'walk(ing)? test|\b6MW'
IE: 'inclusion|exclusion|eligib'
IS: 'immunogenicity|anti-?drug antibod|\bADA\b|antibody tit|neutrali[sz]ing'
LB: >-
  ha?emat|chemistry|urinalysis|laborator|\blabs?\b|coagulation|lipid(s| panel| profile)|hb ?a1c|ha?emoglobin|glucose
  |insulin\b|pregnancy|\bFSH\b|follicle|serology|drug screen|(alcohol|ethanol) (test|screen)|\bHIV\b|hepatitis|thyroid
  |creatinine|albumin|calcium|phosph|vitamin|\bCBC\b|liver function|\bi?PTH\b|\bCRP\b|biomarker
MB: 'viral load|culture|\bPCR\b|swab'
MH: '(medical|surgical|disease) history|^history of'
PC: 'pharmacokinetic|\bPK\b|(drug|plasma|serum) concentration'
PE: 'physical exam|neurologic(al)? exam'
PR: 'x-?ray|\bCT\b|\bMRI\b|biopsy|ultrasound|\bDE?XA\b|endoscop|echocardio|\bMUGA\b'
QS: 'questionnaire|\bscale\b|survey|inventory|\bSF-?36|\bEQ-?5D|\bMMSE\b|ADAS|CIBIC|\bNPI|C-SSRS|\bPHQ|global impression|quality of life|\be?PROs?\b'
RE: 'spirometry|pulmonary function|\bFEV1\b'
RP: '^childbearing|^menopaus|menstru'
RS: '\bECOG\b|performance status|karnofsky|response assessment|RECIST'
SS: 'survival'
SU: 'tobacco|smoking|alcohol (use|consumption)|substance use|habits'
TU: 'tumou?r (assessment|imaging|measurement|evaluation)'
VS: '(?<!\w)vitals?\b|blood pressure|pulse|heart rate|temperature|\bheight\b|^(body )?weight(?! history)|, weight|and weight|\bBMI\b|waist|\bSpO2\b|respiratory rate'
