_target_: swap_rule.SwapRule
hms: 20
