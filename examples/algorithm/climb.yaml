_target_: hstl.Program
command: ./climb {problem} {seed} {seconds} {flips}
flips: 4
