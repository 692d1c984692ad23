"""Whether a plant runs, by the words and codes that registers use."""

import re

HEADING = (
    ".*status(code|description|short|text)?|(project|development)?stage|lifecycle|statut|estado"
)
LOOSE_HEADING = "status.*|.*stat[eo]?|(project)?phase|condition|.*zustand"
OWN_HEADING = (
    "(operating|operation(al)?|service|unit|plant|project|generator|asset|current)?status(code)?"
)
"""Under another, such as "CHP status", a yes or a no says nothing of whether the plant runs."""

RUNS, CLOSED, UNBUILT = "runs", "closed plants", "plants that are not built"

# Those of the US Energy Information Administration's forms, and flags.
CODES = {
    RUNS: "op|opr|sb|1|y|yes|true|on|a",
    CLOSED: "re|os|oa|oos|ret|stn|dac|0|n|no|false|off",
    UNBUILT: "p|l|t|u|v|ts|ip|cn|ot|uc|u c|pl|pln|con|can|def|del|fid",
}
# The first that is found decides. A plant that is to close, or is being mended, still runs.
WORDS = (
    (
        RUNS,
        r"^(?!not |non)(announced|planned|scheduled|pending|to be|due)\W+(for |to )?"
        r"(withdraw|retire|clos|decommission|outage|maintenance)|(closure|retirement) (announced"
        r"|planned|pending)|^retiring|^in commissioning",
    ),
    (
        UNBUILT,
        r"^(not|non)\W*(yet|built|commissioned|started)|^(pre|un)\W?(built|commission|operat)"
        r"|^operat\w* (planned|expected|by)\b",
    ),
    (
        CLOSED,
        r"^(not|non|no longer|out of)\W*(in )?(operat|service|use|running|activ|avail)|suspended"
        r"|ceased|außer betrieb|hors service|fuera de servicio",
    ),
    (
        RUNS,
        r"^(in.?(service|operation|betrieb|use)|operat|active|existing|on.?line|running|built"
        r"|commissioned|registered|open|available|commercial|complete|connected"
        r"|energi[sz]ed|installed|generating|producing|live|en (service|servicio|operaci))",
    ),
    (
        CLOSED,
        r"retire|clos(ed|ure)(?! (cycle|loop))|decom|mothball|withdrawn|shut|inactive"
        r"|deactivated|dismantled|outage|scrapped|removed|retiré"
        r"|demolished|dormant|idle|laid up|off.?line|unavailable|deregistered|destroyed|stillgelegt"
        r"|cold (reserve|stand)|ferm[eé]|arr[eê]t|cerrad|廃止|休止"
        r"|disconnected|preserved|uit bedrijf|nedlagt|dismess|desativad|폐지",
    ),
    (
        UNBUILT,
        r"announce|propos|plan(?!t)|anticipated|committed|approv|permit|cancel|shelved|construct|develop"
        r"|scoping|consent|await|applic|appeal|abandon|refused|rejected|expired|revised|pending"
        r"|feasib|concept|study|queue|future|pipeline|postponed|on hold|deferred|financ|licen[cs]"
        r"|authori[sz]|submitted|early|prospect|terminated|being built|im bau|in bau|genehmig"
        r"|projet|proyect|建設|計画|건설|계획|maturing|emerging|expected|potential|candidate|entrant"
        r"|dismissed|surrendered|lapsed|idea|identified|tender|awarded",
    ),
)


def meaning(text: str, coded: bool) -> str | None:
    """RUNS, CLOSED or UNBUILT, or None if the words are unknown. A blank runs."""
    text = re.sub("[-_/]", " ", text.casefold()).strip()
    if not text:
        return RUNS
    if code := re.fullmatch(r"\((\w\w?)\).*|(\w{1,5}|u c)", text):  # as in "(OP) Operating"
        for state, codes in CODES.items():
            if re.fullmatch(codes, code[1] or code[2]):
                return state if coded else RUNS
    return next((state for state, pattern in WORDS if re.search(pattern, text)), None)
