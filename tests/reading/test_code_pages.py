import pytest

from tests.reading.support import read


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("cp1250", "Łódź Kraków Gdańsk Wrocław"),
        ("cp1250", "Poznań Gdańsk Toruń"),
        ("cp1250", "Plzeň České Budějovice Přerov"),
        ("cp1250", "Dvořák Novák Černý"),
        ("cp1250", "Győr Pécs Hódmezővásárhely"),
        ("cp1250", "Košice Prešov Trenčín Ľubovňa"),
        ("cp1250", "Čakovec Petrović Đakovo"),
        ("cp1250", "Iaşi Constanţa Bacău"),
        ("cp1254", "İstanbul İzmir Muğla Eskişehir"),
        ("cp1254", "kadın erkek"),
        ("cp1254", "Işık Çığ Şanlıurfa"),
        ("cp1257", "Klaipėda Šiauliai Panevėžys Mažeikiai"),
        ("cp1257", "Rīga Liepāja Jēkabpils"),
        ("cp1252", "José Zoë Müller Søren Françoise Muñoz João"),
        ("cp1252", "Genève Besançon Orléans Nîmes Sète"),
        ("cp1252", "Tromsø Bodø Ålesund Næstved"),
        ("cp1252", "Forlì Cefalù Città Nicolò"),
        ("cp1252", "São Maranhão Camões Goiânia"),
        ("cp1252", "Reykjavík Ísafjörður Þórshöfn"),
        ("cp1252", "Größe Köln m³ °C £5 µg it’s ½ nº"),
        ("cp1251", "Москва Санкт-Петербург Новосибирск Екатеринбург"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα Ηράκλειο Λάρισα"),
        ("cp932", "とうきょう おおさか 北海道 ながさき ひろしま"),
        ("gbk", "北京 上海 广州 深圳"),
        ("gbk", "男 女 是 否"),
        ("cp949", "서울 부산 대구 인천 광주 대전 울산 경기 강원"),
        ("gbk", "北京市 上海市 中国人民大学 天津市 重庆市 我们的时间"),
    ],
)
def test_a_code_page_is_guessed_and_said(page, words):
    table = read(("x,y\n" + "".join(f"{word},1\n" for word in words.split())).encode(page))
    assert table.labels("x").tolist() == words.split() and "a guess" in " ".join(table.source.notes)


def test_a_guessed_code_page_is_told_for_the_columns_that_it_touches():
    table = read("x,y\nZoë,1\nRené,2\n".encode("cp1252"))
    assert table.values("y").values.tolist() == [1, 2] and not table.source.guesses
    assert table.values("x").names == ("René", "Zoë") and "--encoding" in table.source.guesses[0]


def test_text_that_could_be_korean_or_chinese_is_doubted():
    table = read("x,y\n北京,1\n广东,2\n".encode("gbk"))
    table.values("x")
    assert "--encoding gbk makes that 北京" in table.source.warnings[0]
