"""The readings that Addcom chose where the manuals are silent, unclear or point to a text not at hand."""

READINGS = {
    "Time": [
        "A business day counts like a working day. The resolution's summary says calendar days; the longer "
        "reading is the default, because it costs no claimant a right.",
        "A year from a date is the same date a year later, even on a weekend. 29 February gives 28 February.",
        "An added holiday moves every deadline that it falls in. A struck one still counts for the periods "
        "that were running when it was struck.",
        "A holiday also moves the dates of a decided claim, but no change of the rules makes them earlier.",
        "A filing deadline follows the parameters of the interval's own trading day. A change of the rules "
        "that would put a running deadline in the past is refused.",
        "A holiday that a newer list of national holidays drops counts as struck out from the day that "
        "Addcom notices it.",
    ],
    "Conditions": [
        "A must-run unit outranks one raised from the merit order table.",
        "An advisory, a recorded event with no prices, or the cap over a unit of unknown technology makes a "
        "possible entitlement. It entitles nobody, and can be filed as unconfirmed.",
        "An intervention that the System Operator announces is provisional. Price flags replace it interval "
        "by interval; a recorded event that overlaps it replaces it whole.",
        "An interval that only a validated discrepancy puts under intervention is counted from the interval "
        "after its run, once the prices or a recorded event make that one known.",
        "A recorded event overrides the price flags of its own intervals, but cannot be shorter than they "
        "are: units were paid at those prices.",
    ],
    "Claims": [
        "An interval is in at most one live claim. It is free again only if it is waived, or the claim is "
        "withdrawn.",
        "A claim holds whole days: filing any interval claims all of that unit's intervals under the same "
        "condition on that trading day, and later ones join it with its time of receipt.",
        "Intervals that no file confirms yet can be claimed. They close as not confirmed once the file that "
        "would confirm them is loaded and does not, and a revised file opens them again. A list covers the "
        "days from its first row to its last.",
        "A standing order is a written claim made in advance. What it files is on time if the order was "
        "given by the deadline, and the document period starts when the claim is made. It passes over what "
        "the company dismissed or withdrew. Once orders are stopped, those that stand still cover the "
        "trading days before.",
        "Staff can approve the unit-days that are complete. The rest moves to a claim that has no running "
        "deadline, and is submitted by itself when its data is there.",
        "Where new data or a move makes a claim need a document or costs that it did not need before, and "
        "where a claim is reinstated, the claimant has at least 14 working days from that day.",
        "A fuel report certified by the Vice President of Finance also serves where a plain one is needed.",
        "What expired during a recorded outage can be reinstated by an administrator.",
        "A claim whose intervals all change condition keeps its reference, costs and documents.",
        "Staff can return a claim only while its decision and document periods are both open. The next "
        "submission starts a new decision clock.",
        "When the document period ends, a claim that has everything counts as submitted that day. Any other "
        "lapses.",
        "A snapshot is missing if any point seen in that system on that trading day has none.",
        "Choosing not to claim is no breach. It is reported, with its estimated worth.",
        "It is nobody's breach if a claim has nothing confirmed, if an order's claim is not pursued, or if "
        "only a change of condition makes intervals late.",
        "An approval, an award and an adjustment each take two members of staff. Neither can be the one who "
        "recorded a paper claim.",
        "A decision can be disputed once, and so can each adjustment. An award sets the claim's whole "
        "amount, and needs a copy of the ruling.",
    ],
    "Quantity and amount": [
        "A must-run unit is paid on its metered energy.",
        "If the snapshots at the scheduling points add up to 0, scheduled generation is not adjusted.",
        "Contracts and consumption by the hour are spread evenly over their five-minute intervals.",
        "An interval's quantity is never below 0.",
        "Each unit and trading day is worked out by itself: its rate times its quantity, less what that "
        "quantity earned in the market, and never below 0.",
        "A cost statement's rate is the fuel burned, at average cost, and variable O&M, over all that its "
        "units generated in the billing period. A start or a stop is added on its own day.",
        "A cut is a ceiling. It lasts until staff lift it, whatever is edited, returned or moved.",
        "Losing intervals never raises an amount: a day is worth the lesser of its amounts with and without "
        "those that are struck or waived.",
        "An adjustment uses today's data and the costs that were allowed, and counts only what has changed "
        "since the last decision or award. An interval that no file confirms any more counts for nothing.",
        "A claim that today's data would lower is not billed further until staff adjust it, or record why "
        "not.",
    ],
    "Findings": [
        "No claim is approved while a finding is open. An acceptance holds for every claim that uses the "
        "same figures.",
        "A unit's first approved statement gives its benchmark, as allowed: a line cut to nothing takes its "
        "quantity out, and a smaller cut lowers the price. Of its starts, and of its stops, the dearest "
        "counts.",
        "Fuel as allowed is set against the benchmark's quantities at the prices claimed, so that a cut can "
        "close that finding.",
        "A closing stock is valued as allowed. Stock values less than ₱1 apart are the same.",
        "A line is proved only by an exact match within one invoice. That shows what a document says, not "
        "that it is genuine, and does not cover an exchange rate.",
        "A certified fuel report counts only for the figures that stood when it was attached.",
    ],
    "Billing": [
        "Customers share each unit's amount by their consumption in that unit's region and intervals. A "
        "negative reading counts as 0.",
        "One recovery of a participant and category starts in a period. The instalments of earlier ones go "
        "on beside it.",
        "A recovery waits while one of its intervals has no consumption, while a customer of that region "
        "lacks a reading for one, or while a day of the period being billed has none. Staff can pass over "
        "the last two, with a reason.",
        "If consumption is revised after billing, staff can share the amount again. The differences go on "
        "the next statements.",
        "A claim that is approved after its recovery has begun makes a recovery of its own, which joins the "
        "queue.",
        "What was approved goes on being billed during a dispute. A claim approved at ₱0.00 has no line, "
        "and is settled when the next period is issued.",
        "The member of the time of consumption is the one on the recovery's first trading day.",
        "A recovery keeps the threshold and the number of instalments of its first trading day.",
        "A recovery also waits if nobody consumed anything in a claim's intervals, and holds up those "
        "behind it.",
        "A period with nothing to bill stays open until a later one is issued.",
        "A decrease is split among the customers in their shares. Each one's part lowers its instalments "
        "still ahead, and the rest is credited to it in the period after the adjustment.",
        "A transfer pays the statements that it names, then the member's others, the oldest first. What is "
        "left, like a credit note, pays its next statements.",
        "A correction moves money between members or customers, and never changes what the claimant is owed.",
        "A statement is due on the 25th of the month after its period, or the next working day, and never "
        "sooner than 5 working days after its issue.",
        "Withheld tax settles its part of a statement, and passes to the claimants as a tax credit.",
        "A claimant's account is the cash collected for it, up to what is approved less the tax withheld, "
        "less what has been paid out. Money leaves only in a payout, which one member of staff prepares and "
        "another releases.",
    ],
    "Forecast accuracy": [
        "An output restriction ends when it is lifted or the plant's controller is turned off, and at the "
        "latest with its trading day.",
        "A year keeps the standards in force on its first day. A unit's latest technology in the year picks "
        "its standard.",
        "Days on which a unit is not must-dispatch are neither scored nor missing.",
        "Each interval counts once, whatever its length. A gap is counted in the length before it, and "
        "shorter intervals inside a longer one are left out.",
        "A result is on thin data if coverage is under 90%, or more intervals are excluded than scored. The "
        "result stands, but no unit is called liable to sanction on it.",
        "Where projections and metering differ in length, the shorter are added up to the longer, and the "
        "interval is missing if one of them is.",
        "The written report of a significant event is due on the day after the event began.",
        "Every ended year with forecasts owes an annual report. A late transition report is a breach too.",
        "A year is free of sanctions if its last day falls in a transition period.",
        "Headroom assumes that every interval after a unit's last complete one will be scored.",
    ],
}
