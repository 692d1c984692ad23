"""Headings in Japanese, Korean, Chinese and Russian, put into the English words that are known."""

import re
import unicodedata

# These scripts have no spaces to part words, or else inflect them, so parts of words count.
TERMS = {
    "date": "電力受渡日 受渡日 年月日 日付 日期 거래일자 거래일 날짜 일자 дата",
    "datetime": "日時 일시",
    "period": "時刻コード 商品コード コマ 时段",
    "time": "時刻 時間 时间 时刻 거래시간 시간 시각 время",
    "price": "プライス 価格 単価 价格 电价 電價 價格 가격 цена",
    "load": "電力需要 需要 負荷 负荷 負載 전력수요 수요 부하 нагрузка потребление",
    "forecast": "予測 予想 预测 預測 예측 прогноз",
    "actual": "実績 实际 실적",
    "area": "エリア",
    "system": "システム 계통",
    "wind": "風力 风电 风力 風電 풍력",
    "solar": "太陽光 光伏 太阳能 태양광",
    "hydro": "水力 水电 수력",
    "pumped": "揚水 抽水蓄能 양수",
    "battery": "蓄電池 储能",
    "name": "発電所名 名称 名前 电厂名称 발전소명 발전기명 이름 название",
    "fuel": "燃料種別 燃料 発電方式 연료원 연료 발전원 топливо",
    "capacity": "設備容量 認可出力 装机容量 裝置容量 설비용량 мощность",
    "cost": "限界費用 発電単価 成本 발전단가 변동비",
    "bid": "入札量 入札",
    "sell": "売",
    "buy": "買",
    "cumulative": "累積",
    "split": "分断",
}
UNITS = {
    "kWh": "千瓦时 千瓦時 квт·ч квт*ч квт.ч квтч",
    "MWh": "兆瓦时 мвт·ч мвт*ч мвт.ч мвтч",
    "kW": "千瓦 квт",
    "MW": "兆瓦 мвт",
    "GW": "гвт",
    "JPY": "円",
    "KRW": "원/",
    "CNY": "元/",
    "RUB": "руб. руб",  # noqa: RUF001
    "cents": "銭/ 分/ коп.",
}


def _pattern(terms: dict[str, str]) -> tuple[re.Pattern[str], dict[str, str]]:
    meaning = {term: english for english, text in terms.items() for term in text.split()}
    longest_first = sorted(meaning, key=len, reverse=True)
    return re.compile("|".join(map(re.escape, longest_first)), re.I), meaning


_TERMS, _UNITS = _pattern(TERMS), _pattern(UNITS)


def in_english(text: str) -> str:
    """With the words that are known in English, and wide letters and signs made plain."""
    return _replaced(text, *_TERMS)


def with_latin_units(text: str) -> str:
    return _replaced(text, *_UNITS)


def _replaced(text: str, pattern: re.Pattern[str], meaning: dict[str, str]) -> str:
    if text.isascii():
        return text

    def english(found: re.Match[str]) -> str:
        return f" {meaning[found[0].casefold()]}{'/' if found[0].endswith('/') else ' '}"

    return pattern.sub(english, unicodedata.normalize("NFKC", text))
