#!/usr/bin/env python3
"""Writes variants.txt from Unicode's Unihan database.

Usage: generate.py FOLDER, where FOLDER has Unihan_Variants.txt, Unihan_OtherMappings.txt and
Unihan_DictionaryLikeData.txt. The table that is checked in is from Unicode 15.0.

Each line of the table is the forms of one character. A simplified character that stands for several
is on a line with each, so 发 finds 發 and 髮, which do not find each other.
"""

import sys
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

# Common forms that Unihan does not relate: Japan's simplified ones, and some of Taiwan and Hong Kong.
# These pairs are model-written.
FURTHER_PAIRS = """
圧壓 囲圍 壱壹 隠隱 営營 駅驛 塩鹽 欧歐 殴毆 穏穩 仮假 絵繪 拡擴 殻殼 覚覺 岳嶽 勧勸 歓歡 観觀 関關 帰歸 犠犧
拠據 挙擧 挙舉 郷鄕 郷鄉 駆驅 径徑 茎莖 経經 継繼 軽輕 蛍螢 権權 献獻 効效 鉱鑛 鉱礦 済濟 斎齋 剤劑 桟棧 賛贊
歯齒 釈釋 粛肅 処處 奨獎 焼燒 称稱 証證 剰剩 畳疊 縄繩 図圖 髄髓 枢樞 瀬瀨 斉齊 摂攝 浅淺 践踐 銭錢 潜潛 繊纖
総總 挿插 続續 対對 択擇 沢澤 遅遲 逓遞 鉄鐵 闘鬪 闘鬥 読讀 届屆 弐貳 悩惱 脳腦 覇霸 廃廢 発發 浜濱 並竝 併倂
辺邊 変變 舗舖 豊豐 満滿 黙默 訳譯 誉譽 揺搖 頼賴 両兩 猟獵 霊靈 齢齡 労勞 亀龜 芸藝 産產 歳歲 姉姊 値值 査查
氷冰 窓窗 糸絲 厳嚴 拝拜 悪惡 毎每 歩步 絶絕 晩晚 呉吳 娯娛 渓溪 剣劍 験驗 録錄 髪髮 従從 麺麵 為爲 裏裡 線綫
麵麪 啟啓 眾衆 群羣 峰峯 床牀 衛衞 鉤鈎 偽僞 布佈 占佔 周週 游遊 托託 升昇 凶兇 雇僱 尝嚐 吃喫 向嚮 念唸 吊弔
别彆 欲慾 叹歎 泛氾 污汙 泄洩 净淨 涌湧 湿溼 卤滷 炖燉 划畫 愈癒 痴癡 签籤 扎紮 捆綑 唇脣 卧臥 烟菸 搜蒐 咨諮
赞讚 艳豔 迹蹟 径逕 腌醃 炼鍊 链鍊 鉴鑑 喂餵 饥饑 碱鹼 勋勳 铲剷 岩巖 昆崑 仑崙 梁樑 杠槓 凄悽 羡羨 壌壤 姫姬
戻戾 汚污 渋澀 聡聰 舎舍 艶艷 閲閱 隣鄰 顔顏 鶏雞 繋繫 醤醬 粧妝
"""


def rows(file: Path) -> Iterator[tuple[str, str, str]]:
    """Each character with a field's name and value."""
    for line in file.read_text(encoding="utf-8").splitlines():
        if line.startswith("U+"):
            code, field, value = line.split("\t")
            yield character(code), field, value


def character(code: str) -> str:
    """The character that a value such as `U+53D1` or `2010:U+53D1<source` names."""
    return chr(int(code.split("U+")[1].split("<")[0], 16))


def table(folder: Path) -> list[str]:
    common = {own for own, field, _ in rows(folder / "Unihan_DictionaryLikeData.txt") if field == "kUnihanCore2020"}
    simplified: dict[str, set[str]] = defaultdict(set)
    same = [(pair[0], pair[1]) for pair in FURTHER_PAIRS.split()]
    for own, field, value in rows(folder / "Unihan_Variants.txt"):
        for other in map(character, value.split()):
            if field == "kSimplifiedVariant":
                simplified[own].add(other)
            elif field == "kTraditionalVariant":
                simplified[other].add(own)
            elif field == "kZVariant":
                same.append((own, other))
    for own, field, value in rows(folder / "Unihan_OtherMappings.txt"):
        if field == "kJinmeiyoKanji" and "U+" in value:
            same.append((character(value), own))

    forms: dict[str, set[str]] = defaultdict(set)
    for one, other in same:
        forms[one].add(other)
        forms[other].add(one)
    groups = [{one, other} for one, other in same]
    groups += [{own} | forms[own] | shorter for own, shorter in simplified.items() if shorter != {own}]
    # Folding has already replaced the compatibility ideographs.
    kept = {frozenset(c for c in group & common if unicodedata.is_normalized("NFKD", c)) for group in groups}
    return sorted("".join(sorted(group)) for group in kept if len(group) > 1 and not any(group < it for it in kept))


if __name__ == "__main__":
    lines = table(Path(sys.argv[1]))
    Path(__file__).with_name("variants.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
