name: AE
keys: [USUBJID, AESTDTC, AETERM]
spellings: [ae, aes, adverse, event, events, adverse event, adverse events, side effects, side effect, sae, saes, aelog,
  adv, toxicities, adve]
also: [VISITNUM, VISIT, VISITDY, AEDTC, AEDY]
