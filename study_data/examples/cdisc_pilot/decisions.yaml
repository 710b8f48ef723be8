rfstdtc: first_dose
actual_arm: collected
partial_dates: keep
milestones: omit
units.HEIGHT: by_value
units.TEMP: by_value
units.WEIGHT: LB
