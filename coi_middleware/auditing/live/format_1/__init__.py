"""All that recordings of format 1 need, and nothing else does.

Format 1 kept too little of each request for today's checker. It kept instead a *proof* for each statement:
the pages that certified the answer, each with the range that it was said to cover. Those are checked here by
a frozen copy of the rules of that time. Change nothing here that could change a stored recording's findings.
"""
