"""The search for a certificate. It may guess, and may use any analysis: nothing here is trusted.

It must find two things. The first is which place of the source belongs to which of the result. For
that, `alignment/` leads both programs on in step, and cuts them where they come round a loop. The
second is an invariant for each cut, which `fixpoint` finds by guessing and weakening.

Say that a pass has moved `t := a*b` out of a loop over i. On first coming to the loop, the search
guesses all that is true there: i is 0 on both sides, and t is a*b. After one iteration i is no
longer 0, so that guess goes. That i is equal on both sides stays, and so does t = a*b. A further
iteration changes nothing, so this is the invariant.

A `Tactic` says which kinds of guess to make. `modules` tries the cheap tactics first, starting with
those that suit the pass.
"""
